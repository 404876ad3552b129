"""Install the transmitter and the receiver as blocks of GNU Radio Companion, with two examples.

Run it with GNU Radio's Python, since flowgraphs import metamux there.
"""

import argparse

from ..gnuradio.install import EXAMPLES, install_blocks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", metavar="DIR", help="a folder on GRC_BLOCKS_PATH (the Companion's own)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace changed examples")


def run(args: argparse.Namespace) -> None:
    folder = install_blocks(args.out, overwrite=args.overwrite)
    print(f"Installed the blocks in {folder}, and the examples in {folder / EXAMPLES}")
