// What the sender of a stream promises.
module stream_rules #(parameter WIDTH = 1) (
    input clk, rst, valid, ready,
    input [WIDTH-1:0] payload
);
    reg was_reset = 1, was_stalled = 0;
    reg [WIDTH-1:0] old_payload;
    always @(posedge clk) begin
        was_reset <= rst;
        was_stalled <= valid && !ready && !rst;
        old_payload <= payload;
    end

    always @* begin
        if (was_reset) assert (!valid);
        if (was_stalled) assert (valid && payload == old_payload);
    end
endmodule
