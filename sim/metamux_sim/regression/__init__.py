"""The cocotb regression: every block, on any link, bit for bit against the golden model."""
