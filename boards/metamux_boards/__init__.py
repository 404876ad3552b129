"""Board tops, FPGA builds and the RFNoC export."""
