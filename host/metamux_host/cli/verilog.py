"""Write Verilog with AXI4-Stream ports, one self-contained file a block.

The head of each file gives its settings and the fields of its streams. Exports of different links
have different module names, so they can share a design.
"""

import argparse

from metamux_hdl.export.blocks import BLOCKS

from ..hardware.verilog import export_verilog
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="folder for the files")
    parser.add_argument(
        "--blocks", nargs="+", metavar="NAME", help=f"of {', '.join(BLOCKS)} (all that apply)"
    )
    parser.add_argument("--prefix", metavar="NAME", help="of module names (from the link)")
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)
    _flags.add_design_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = _flags.given(args, "out", "blocks", "prefix", "overwrite")
    for path in export_verilog(_flags.link_from(args), progress=True, **options):
        print(f"Wrote {path}")
