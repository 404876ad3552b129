"""Verilator builds, cocotb regressions and the software USRP."""

# Before Amaranth is tried, so that a missing install is blamed on the extra that brings both.
import cocotb_tools  # noqa: F401
