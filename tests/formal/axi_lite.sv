// The AXI4-Lite port answers each transaction once, on the right channel, and holds the answer.
// Where it waits, it waits for the register bus, whose answer is proven to come.
module axi_lite_rules (
    input clk, rst,
    input awvalid, awready, wvalid, wready, bvalid, bready, arvalid, arready, rvalid, rready,
    input [1:0] bresp, rresp,
    input [31:0] rdata,
    input read, write, done,
    // The port's own state.
    input [1:0] fsm_state,
    input is_write
);
    stream_rules #(2) b (clk, rst, bvalid, bready, bresp);
    stream_rules #(34) r (clk, rst, rvalid, rready, {rresp, rdata});

    reg writing = 0, reading = 0, on_bus = 0;
    reg [2:0] held = 0;
    reg [1:0] ignored = 0;
    wire asked = awvalid && wvalid || arvalid;
    always @(posedge clk) begin
        writing <= !rst && (awready || writing && !(bvalid && bready));
        reading <= !rst && (arready || reading && !(rvalid && rready));
        on_bus <= !rst && (read || write || on_bus && !done);
        held <= rst ? 0 : {awvalid && !awready, wvalid && !wready, arvalid && !arready};
        ignored <= !rst && asked && !(writing || reading || awready || arready) ? ignored + 1 : 0;
    end

    always @* begin
        assume ((held & ~{awvalid, wvalid, arvalid}) == 0);
        if (done) assume (on_bus);

        assert (ignored <= 1);
        assert (awready == wready);
        if (awready) assert (awvalid && wvalid);
        if (arready) assert (arvalid);
        assert (awready + arready + writing + reading <= 3'd1);
        assert (bvalid == (writing && !on_bus));
        assert (rvalid == (reading && !on_bus));
        if (on_bus) assert ((writing || reading) && !read && !write);

        // How the state follows the transaction, which induction cannot see during a long wait.
        assert (on_bus == (fsm_state == 3));  // "wait"
        if (on_bus) assert (is_write == writing);
    end
endmodule
