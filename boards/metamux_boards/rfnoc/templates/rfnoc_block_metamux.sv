// The metamux modem as an RFNoC block. This file only joins UHD's NoC shell to the modem.

`default_nettype none

module rfnoc_block_metamux #(
  parameter [9:0] THIS_PORTID = 10'd0,
  parameter       CHDR_W      = 64,
  parameter [5:0] MTU         = 10
) (
  input  wire                rfnoc_chdr_clk,
  input  wire                rfnoc_ctrl_clk,
  input  wire                ce_clk,
  input  wire [       511:0] rfnoc_core_config,
  output wire [       511:0] rfnoc_core_status,
  input  wire [2*CHDR_W-1:0] s_rfnoc_chdr_tdata,
  input  wire [         1:0] s_rfnoc_chdr_tlast,
  input  wire [         1:0] s_rfnoc_chdr_tvalid,
  output wire [         1:0] s_rfnoc_chdr_tready,
  output wire [2*CHDR_W-1:0] m_rfnoc_chdr_tdata,
  output wire [         1:0] m_rfnoc_chdr_tlast,
  output wire [         1:0] m_rfnoc_chdr_tvalid,
  input  wire [         1:0] m_rfnoc_chdr_tready,
  input  wire [        31:0] s_rfnoc_ctrl_tdata,
  input  wire                s_rfnoc_ctrl_tlast,
  input  wire                s_rfnoc_ctrl_tvalid,
  output wire                s_rfnoc_ctrl_tready,
  output wire [        31:0] m_rfnoc_ctrl_tdata,
  output wire                m_rfnoc_ctrl_tlast,
  output wire                m_rfnoc_ctrl_tvalid,
  input  wire                m_rfnoc_ctrl_tready
);
  typedef struct packed {
    logic        end_of_burst;
    logic        last;
    logic [31:0] data;
  } item_t;

  wire item_t tx_payload, tx_samples, rx_samples, rx_payload;
  wire        tx_payload_valid, tx_samples_valid, rx_samples_valid, rx_payload_valid;
  wire        tx_payload_ready, tx_samples_ready, rx_samples_ready, rx_payload_ready;
  wire        ce_rst, req_wr, req_rd, resp_ack;
  wire [19:0] req_addr;
  wire [31:0] req_data, resp_data;

  noc_shell_metamux #(
    .THIS_PORTID(THIS_PORTID),
    .CHDR_W     (CHDR_W),
    .MTU        (MTU)
  ) shell (
    .rfnoc_chdr_rst(),
    .rfnoc_ctrl_rst(),
    .ctrlport_clk  (),
    .ctrlport_rst  (),
    .axis_data_clk (),
    .axis_data_rst (),

    .m_ctrlport_req_wr   (req_wr),
    .m_ctrlport_req_rd   (req_rd),
    .m_ctrlport_req_addr (req_addr),
    .m_ctrlport_req_data (req_data),
    .m_ctrlport_resp_ack (resp_ack),
    .m_ctrlport_resp_data(resp_data),

    .m_tx_payload_axis_tdata     (tx_payload.data),
    .m_tx_payload_axis_tlast     (tx_payload.last),
    .m_tx_payload_axis_teob      (tx_payload.end_of_burst),
    .m_tx_payload_axis_tvalid    (tx_payload_valid),
    .m_tx_payload_axis_tready    (tx_payload_ready),
    .m_tx_payload_axis_tkeep     (),
    .m_tx_payload_axis_ttimestamp(),
    .m_tx_payload_axis_thas_time (),
    .m_tx_payload_axis_tlength   (),
    .m_tx_payload_axis_teov      (),

    .m_rx_samples_axis_tdata     (rx_samples.data),
    .m_rx_samples_axis_tlast     (rx_samples.last),
    .m_rx_samples_axis_teob      (rx_samples.end_of_burst),
    .m_rx_samples_axis_tvalid    (rx_samples_valid),
    .m_rx_samples_axis_tready    (rx_samples_ready),
    .m_rx_samples_axis_tkeep     (),
    .m_rx_samples_axis_ttimestamp(),
    .m_rx_samples_axis_thas_time (),
    .m_rx_samples_axis_tlength   (),
    .m_rx_samples_axis_teov      (),

    .s_tx_samples_axis_tdata     (tx_samples.data),
    .s_tx_samples_axis_tlast     (tx_samples.last),
    .s_tx_samples_axis_teob      (tx_samples.end_of_burst),
    .s_tx_samples_axis_tvalid    (tx_samples_valid),
    .s_tx_samples_axis_tready    (tx_samples_ready),
    .s_tx_samples_axis_tkeep     (1'b1),
    .s_tx_samples_axis_ttimestamp(64'd0),
    .s_tx_samples_axis_thas_time (1'b0),
    .s_tx_samples_axis_tlength   (16'd0),
    .s_tx_samples_axis_teov      (1'b0),

    .s_rx_payload_axis_tdata     (rx_payload.data),
    .s_rx_payload_axis_tlast     (rx_payload.last),
    .s_rx_payload_axis_teob      (rx_payload.end_of_burst),
    .s_rx_payload_axis_tvalid    (rx_payload_valid),
    .s_rx_payload_axis_tready    (rx_payload_ready),
    .s_rx_payload_axis_tkeep     (1'b1),
    .s_rx_payload_axis_ttimestamp(64'd0),
    .s_rx_payload_axis_thas_time (1'b0),
    .s_rx_payload_axis_tlength   (16'd0),
    .s_rx_payload_axis_teov      (1'b0),

    .*  // the clocks, ce_rst and the framework's ports
  );

  metamux_rfnoc_core core (
    .clk(ce_clk),
    .rst(ce_rst),

    .tx_payload__payload(tx_payload),
    .tx_payload__valid  (tx_payload_valid),
    .tx_payload__ready  (tx_payload_ready),
    .rx_samples__payload(rx_samples),
    .rx_samples__valid  (rx_samples_valid),
    .rx_samples__ready  (rx_samples_ready),
    .tx_samples__payload(tx_samples),
    .tx_samples__valid  (tx_samples_valid),
    .tx_samples__ready  (tx_samples_ready),
    .rx_payload__payload(rx_payload),
    .rx_payload__valid  (rx_payload_valid),
    .rx_payload__ready  (rx_payload_ready),

    .*  // the control port
  );
endmodule

`default_nettype wire
