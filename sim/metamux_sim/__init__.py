"""Verilator builds, cocotb regressions and the software USRP."""
