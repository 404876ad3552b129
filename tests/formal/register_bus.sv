// Every access is answered exactly once, within LIMIT cycles, whatever its address and however long
// a command stays busy. The initiator promises to start none while one is open.
module register_bus_rules #(parameter LIMIT = 1) (
    input clk, rst, read, write, done,
    // The register file's own state.
    input decoding, pending,
    input [15:0] waited
);
    reg open = 0;
    reg [15:0] age;
    always @(posedge clk) begin
        open <= !rst && (read || write || open && !done);
        age <= read || write ? 1 : age + 1;
    end

    always @* begin
        if (open && !done) assume (!read && !write);
        if (done) assert (open);
        if (open) assert (age <= LIMIT);

        // How the state follows the access. With this, induction needs one step and not LIMIT.
        assert (decoding + pending + done == {1'b0, open});
        if (decoding) assert (age == 1);
        if (pending) assert (age >= 2 && age < LIMIT && waited == age - 2);
    end
endmodule
