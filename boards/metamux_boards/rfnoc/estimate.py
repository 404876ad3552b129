"""A quick estimate of the block's size in a Xilinx FPGA, since synthesis takes minutes."""

import re
from typing import NamedTuple

from metamux_hdl.decode.tap_tables import table_count
from metamux_hdl.rates import filter_fold
from metamux_models.settings import Link

_SHELL_LUTS = 2000  # an allowance for UHD's shell with its four ports


class Estimate(NamedTuple):
    luts: int
    dsps: int


def estimate(link: Link, verilog: str = "") -> Estimate:
    """LUTs are a fit to Yosys's counts in docs/boards.md. Each product of two signals is a DSP."""
    filter_cells = (link.lookahead + link.max_overlap) / filter_fold(link)
    tap_sums = link.lanes * table_count(link.max_overlap)
    comparisons = link.particles**2 if link.decoder == "best" else 0
    luts = _SHELL_LUTS + 9200 + 65 * filter_cells + 56 * tap_sums + 58 * comparisons
    products = [line for line in verilog.splitlines() if " * " in line]
    dsps = sum(not re.search(r"(=|\*) (\$signed\()?\d+'", line) for line in products)
    return Estimate(int(round(luts, -2)), dsps)
