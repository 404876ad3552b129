"""The on-chip BER tester: the paper's test bench, inside the FPGA."""
