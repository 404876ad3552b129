"""cocotb drivers and a checker for our blocks inside a user's design, by their AXI ports."""
