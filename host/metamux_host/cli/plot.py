"""Overlay results of `metamux ber`, with their intervals, the floor and the paper's point."""

import argparse

from ..harness.plots import plot_ber, require_plot
from ._flags import add_overwrite_flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="FILE.json", help="from ber --out")
    parser.add_argument(
        "-o", "--out", default="ber.png", metavar="FILE", help=".png, .svg or .pdf (ber.png)"
    )
    parser.add_argument("--labels", nargs="+", metavar="TEXT", help="one for each result")
    add_overwrite_flag(parser)


def run(args: argparse.Namespace) -> None:
    require_plot(args.out, args.overwrite)
    plot_ber(args.results, out=args.out, labels=args.labels, overwrite=args.overwrite)
    print(f"Wrote {args.out}")
