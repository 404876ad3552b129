"""Measure a BER curve on the RTL in simulation, then send a file through the whole RTL modem."""

import argparse
from pathlib import Path

from ..lib.files import require_new
from . import _flags
from ._demo import RTL_BITS, run_demo

_OWN_FOLDER = Path("build/demo")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", type=Path, metavar="DIR", help=f"({_OWN_FOLDER}, which each run writes anew)"
    )
    parser.add_argument("--file", type=Path, help="the file to send (the plot)")
    parser.add_argument(
        "--max-bits", type=_flags.count, default=RTL_BITS, metavar="N", help="a point on RTL (1e6)"
    )
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)


def run(args: argparse.Namespace) -> None:
    out = require_new(args.out, args.overwrite) if args.out else _OWN_FOLDER
    run_demo(_flags.link_from(args), out, args.file, args.max_bits)
