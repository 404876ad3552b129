"""Test the Verilog of a link against the bit-exact model, with cocotb on Verilator.

The tests have noise, full-scale values, loaded taps, gaps, stalls and resets in mid-frame. The exit
status is 1 if any fails.
"""

import argparse

from metamux_sim.regression.suites import SUITES

from ..hardware.regress import run_regression
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", metavar="FILE.xml", help="write the results as JUnit XML")
    parser.add_argument(
        "--blocks", nargs="+", metavar="NAME", help=f"of {', '.join(SUITES)} (all that apply)"
    )
    parser.add_argument("--seed", type=int, metavar="S", help="of data, noise and pauses (1)")
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)
    _flags.add_design_flags(parser)


def run(args: argparse.Namespace) -> int:
    options = _flags.given(args, "blocks", "seed", "out", "overwrite")
    results = run_regression(_flags.link_from(args), progress=True, **options)
    status = 0
    for block, outcomes in results.items():
        failed = [each for each in outcomes if each.failure is not None]
        print(f"{block}: {len(outcomes) - len(failed)} of {len(outcomes)} tests passed")
        for each in failed:
            print(f"  FAILED {each.name}: {each.failure}")
            status = 1
    if args.out:
        print(f"Wrote {args.out}")
    return status
