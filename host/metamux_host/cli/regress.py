"""Test the Verilog of a link against the golden model, with cocotb.

The tests have noise, full-scale values, loaded taps, gaps, stalls and resets in mid-frame. The exit
status is 1 if any fails.
"""

import argparse

from metamux_sim.regression.suites import SUITES
from metamux_sim.simulators import SIMULATORS

from ..hardware.regress import run_regression
from ..hardware.tools import simulation_tools
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--out", metavar="FILE.xml", help="write the results as JUnit XML")
    parser.add_argument(
        "--rtl", metavar="DIR", help="test the very files that verilog wrote; they name their link"
    )
    parser.add_argument(
        "--simulator", choices=SIMULATORS, default=SIMULATORS[0], help="(verilator)"
    )
    parser.add_argument(
        "--blocks",
        nargs="+",
        metavar="NAME",
        help=f"of {', '.join(SUITES)}; with --rtl, modem in place of chain (all that apply)",
    )
    parser.add_argument("--seed", type=int, metavar="S", help="of data, noise and pauses (1)")
    _flags.add_overwrite_flag(parser)
    _flags.add_link_flags(parser)
    _flags.add_design_flags(parser)


def run(args: argparse.Namespace) -> int:
    options = _flags.given(args, "rtl", "simulator", "blocks", "seed", "out", "overwrite")
    link = _flags.link_from(args) if _flags.link_flags(args) else None
    results = run_regression(link, progress=True, **options)
    print(f"Tested with {simulation_tools(args.simulator)[args.simulator]}")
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
