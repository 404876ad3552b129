"""Write Verilog with AXI4-Stream ports, one self-contained file a block.

The head of each file gives its settings and the fields of its streams. Exports of different links
have different module names, so they can share a design. Beside the Verilog go FuseSoC cores and,
for blocks with registers, C headers, the tables as JSON, SVD files and scripts for Vivado IP.
"""

import argparse

from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.export.yosys import find_yosys

from ..hardware.verilog import write_export
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="folder for the files")
    parser.add_argument(
        "--blocks", nargs="+", metavar="NAME", help=f"of {', '.join(BLOCKS)} (all that apply)"
    )
    parser.add_argument("--prefix", metavar="NAME", help="of module names (from the link)")
    parser.add_argument(
        "--interrupt", action="store_true", help="add the output irq, for a finished frame"
    )
    parser.add_argument(
        "--equalized", action="store_true", help="add the stream rx_equalized, for the outer code"
    )
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)
    _flags.add_design_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = _flags.given(args, "out", "blocks", "prefix", "interrupt", "equalized", "overwrite")
    for path in write_export(_flags.link_from(args), progress=True, **options):
        print(f"Wrote {path}")
    print(f"The Verilog is from {find_yosys()}")
