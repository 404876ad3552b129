"""Build the whole modem, its BER tester and a serial bridge for an FPGA board.

The ECP5 boards need only the tools from PyPI. The Xilinx boards need Vivado for a bitstream;
without it they get the project and resource counts. A missed clock fails the build.
"""

import argparse
from pathlib import Path

from metamux_boards.catalog import BOARDS

from ..hardware.build import REPORT, build_board
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    clocks = ", ".join(f"{board.clock_mhz} on {name}" for name, board in BOARDS.items())
    parser.add_argument("board", choices=BOARDS, metavar="BOARD", help=", ".join(BOARDS))
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="for all files and logs")
    parser.add_argument("--clock-mhz", type=int, metavar="N", help=f"({clocks})")
    parser.add_argument("--seed", type=int, metavar="S", help="of nextpnr's placer (1)")
    parser.add_argument("--program", action="store_true", help="then load it into the board")
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)
    _flags.add_design_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = _flags.given(args, "board", "out", "clock_mhz", "seed", "program", "overwrite")
    report = build_board(_flags.link_from(args), progress=True, **options)
    print(
        "{part}: {luts} LUTs, {flip_flops} flip-flops, {dsps} DSPs, {block_rams} block RAMs "
        "(Yosys)\n{mbit_per_s} Mbit/s at {clock_mhz} MHz, {net_mbit_per_s} net "
        "({cycles_per_chip} cycles a chip in RTL simulation)".format(**report)
    )
    out = Path(args.out)
    if report["bitstream"]:
        print(f"Timing is met after routing, up to {report['fmax_mhz']} MHz")
        print(f"Wrote {out / report['bitstream']} and {out / REPORT}")
    else:
        print("Timing is UNCHECKED, and there is no bitstream: Vivado was not found")
        print(f"Wrote {out / REPORT} and the project. With Vivado, run build_top.sh in {out}")
