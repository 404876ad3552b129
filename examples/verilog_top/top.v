// The modem with its samples looped back through a 6 dB pad, as a first design on a new board.
`timescale 1ns / 1ps
`default_nettype none

module top (
    input  wire         aclk,
    input  wire         aresetn,
    output wire         irq,

    input  wire [7:0]   s_axis_tx_payload_tdata,
    input  wire         s_axis_tx_payload_tlast,
    input  wire         s_axis_tx_payload_tvalid,
    output wire         s_axis_tx_payload_tready,

    output wire [7:0]   m_axis_rx_payload_tdata,
    output wire         m_axis_rx_payload_tlast,
    output wire         m_axis_rx_payload_tvalid,
    input  wire         m_axis_rx_payload_tready,

    output wire [207:0] m_axis_rx_status_tdata,
    output wire         m_axis_rx_status_tlast,
    output wire         m_axis_rx_status_tvalid,
    input  wire         m_axis_rx_status_tready,

    input  wire [11:0]  s_axi_awaddr,
    input  wire         s_axi_awvalid,
    output wire         s_axi_awready,
    input  wire [31:0]  s_axi_wdata,
    input  wire [3:0]   s_axi_wstrb,
    input  wire         s_axi_wvalid,
    output wire         s_axi_wready,
    output wire [1:0]   s_axi_bresp,
    output wire         s_axi_bvalid,
    input  wire         s_axi_bready,
    input  wire [11:0]  s_axi_araddr,
    input  wire         s_axi_arvalid,
    output wire         s_axi_arready,
    output wire [31:0]  s_axi_rdata,
    output wire [1:0]   s_axi_rresp,
    output wire         s_axi_rvalid,
    input  wire         s_axi_rready
);
    wire signed [15:0] sent_i, sent_q;
    wire               sent_valid, heard_ready, unused_sent_last;
    reg         [31:0] heard;
    reg                heard_valid;
    reg         [2:0]  phase;

    // A sample every eighth cycle, as a converter would give: the receiver needs the silence too.
    wire tick = phase == 0 && !heard_valid;

    always @(posedge aclk) begin
        phase <= phase + 1;
        if (heard_ready) heard_valid <= 0;
        if (tick) begin
            heard       <= sent_valid ? {sent_q >>> 1, sent_i >>> 1} : 0;
            heard_valid <= 1;
        end
        if (!aresetn) begin
            phase       <= 0;
            heard_valid <= 0;
        end
    end

    example_modem modem (
        .s_axi_awprot             (3'b000),
        .s_axi_arprot             (3'b000),
        .m_axis_tx_samples_tdata  ({sent_q, sent_i}),
        .m_axis_tx_samples_tlast  (unused_sent_last),
        .m_axis_tx_samples_tvalid (sent_valid),
        .m_axis_tx_samples_tready (tick),
        .s_axis_rx_samples_tdata  (heard),
        .s_axis_rx_samples_tvalid (heard_valid),
        .s_axis_rx_samples_tready (heard_ready),
        .*
    );
endmodule
