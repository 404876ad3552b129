// The two ECP5 cells that Yosys has no behaviour for, as far as Yosys uses them: one clock and no
// optional registers. test_netlist.py spells out each X<high:low> as single-bit names, and each
// X<count> as the parameters X00, X01, ..., last first.

module MULT18X18D(input A<17:0>, B<17:0>, C<17:0>, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
                  output P<35:0>);
    wire signed [18:0] a = {SIGNEDA & A17, A<17:0>}, b = {SIGNEDB & B17, B<17:0>};
    assign {P<35:0>} = a * b;
endmodule

module DP16KD(input CLKA, CEA, OCEA, WEA, RSTA, CSA<2:0>, ADA<13:0>, DIA<17:0>,
              input CLKB, CEB, OCEB, WEB, RSTB, CSB<2:0>, ADB<13:0>, DIB<17:0>,
              output DOA<17:0>, DOB<17:0>);
    parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, WRITEMODE_A = "", WRITEMODE_B = "";
    parameter REGMODE_A = "", REGMODE_B = "", RESETMODE = "", ASYNC_RESET_RELEASE = "", GSR = "";
    parameter CSDECODE_A = "", CSDECODE_B = "", CLKAMUX = "", CLKBMUX = "";
    parameter [319:0] INITVAL_<64 = 0>;

    wire [20479:0] initial_rows = {INITVAL_<64>};
    wire [13:0] address[2] = '{{ADA<13:0>}, {ADB<13:0>}};
    wire [35:0] written[2] = '{{DIB<17:0>, DIA<17:0>}, {DIB<17:0>}};
    wire [1:0] enabled = {CEB, CEA}, writes = enabled & {WEB, WEA}, resets = {RSTB, RSTA};
    reg [35:0] read[2];
    // At 36 bits, port A only writes and port B only reads, each with the pins of both.
    assign {DOB<17:0>, DOA<17:0>} = DATA_WIDTH_B == 36 ? read[1] : {read[1][17:0], read[0][17:0]};

    reg bits[18432], touched[18432];
    initial for (int i = 0; i < 18432; i++) bits[i] = initial_rows[i / 18 * 20 + i % 18];

    function int width(int port);
        return port ? DATA_WIDTH_B : DATA_WIDTH_A;
    endfunction

    // Below 9 bits, every ninth bit is unused.
    function int place(int port, int i);
        if (width(port) >= 9) return address[port] / (width(port) / 9 * 8) * width(port) + i;
        return (address[port] / width(port) * width(port) + i) * 9 / 8;
    endfunction

    function bit stores(int port, int i);
        return writes[port] && (width(port) < 18 || address[port][i / 9]);
    endfunction

    // A bit that is read while it is written comes out wrong, since the designs claim not to care.
    always @(posedge CLKA) begin
        for (int port = 0; port < 2; port++)
            for (int i = 0; i < width(port); i++)
                if (stores(port, i)) begin
                    bits[place(port, i)] = written[port][i];
                    touched[place(port, i)] = 1;
                end
        for (int port = 0; port < 2; port++)
            for (int i = 0; i < width(port); i++)
                if (enabled[port] || resets[port])
                    read[port][i] <= !resets[port] && bits[place(port, i)] ^ touched[place(port, i)];
        for (int port = 0; port < 2; port++)
            for (int i = 0; i < width(port); i++) touched[place(port, i)] = 0;
    end
endmodule
