"""Recompute the paper's figures, each as a PNG with its data in a CSV."""

import argparse

from ..paper.reproduce import FIGURES, reproduce_paper
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--figures", nargs="+", choices=FIGURES, metavar="NAME", help=f"{' '.join(FIGURES)} (all)"
    )
    parser.add_argument("--quick", action="store_true", help="fewer K, and a tenth of the bits")
    parser.add_argument("--resume", action="store_true", help="go on with the run in --out")
    parser.add_argument("--seed", type=_flags.count, metavar="S", help="of all data and noise (1)")
    parser.add_argument("--jobs", type=_flags.count, metavar="N", help="processes to run in (1)")
    _flags.add_overwrite_flag(parser)


def run(args: argparse.Namespace) -> None:
    given = _flags.given(args, "figures", "quick", "resume", "seed", "jobs", "overwrite")
    try:
        print(*reproduce_paper(args.out, progress=True, **given), sep="\n")
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"--resume goes on from {args.out}") from None
