schema: rfnoc_modtool_args
module_name: metamux
version: "1.0"
rfnoc_version: "1.0"
chdr_width: 64
noc_id: @NOC_ID@

clocks:
  - {name: rfnoc_chdr, freq: "[]"}
  - {name: rfnoc_ctrl, freq: "[]"}
  - {name: ce, freq: "[]"}

control:
  fpga_iface: ctrlport
  interface_direction: slave
  fifo_depth: 32
  clk_domain: ce
  ctrlport: {byte_mode: false, timed: false, has_status: false}

# UHD forwards the radio's events between an input and the output of the same index.
# Payload is declared as sc16 too, since UHD reorders the words of other formats.
data:
  fpga_iface: axis_data
  clk_domain: ce
  inputs:
    tx_payload:
      index: 0
      item_width: 32
      nipc: 1
      format: sc16
      info_fifo_depth: 32
      payload_fifo_depth: 32
    rx_samples:
      index: 1
      item_width: 32
      nipc: 1
      format: sc16
      info_fifo_depth: 32
      payload_fifo_depth: 32
  outputs:
    tx_samples:
      index: 0
      item_width: 32
      nipc: 1
      format: sc16
      info_fifo_depth: 32
      payload_fifo_depth: 32
      sideband_at_end: true
    rx_payload:
      index: 1
      item_width: 32
      nipc: 1
      format: sc16
      info_fifo_depth: 32
      payload_fifo_depth: 32
      sideband_at_end: true

fpga_includes:
  - include: fpga/metamux/rfnoc_block_metamux/Makefile.srcs
    make_var: $(RFNOC_BLOCK_METAMUX_SRCS)
