"""Measure the bit error rate against Eb/N0.

Each point runs until it has enough frame errors or bits. The counts depend on the seed alone:
`model` and `rtl` count the same errors, with any number of jobs, resumed or not.
"""

import argparse
from pathlib import Path

from metamux_models.errors import SettingsError

from ..harness import table
from ..harness.measure import measure_ber
from ..harness.result import Result
from ..lib.files import require_writable
from . import _experiment, _flags, _ldpc, _serial, _uhd

# Modules with the flags of one backend or code, which its source takes as options.
_OPTION_GROUPS = {
    _serial: "--backend serial",
    _uhd: "--backend uhd",
    _ldpc: "--fec ldpc",
    _experiment: "the paper's experiments",
}
_ARGUMENTS = ("ebn0_db", *_flags.POINT_FLAGS, "out", "resume", "overwrite", "keep_failed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweep = parser.add_argument_group("sweep")
    sweep.add_argument(
        "--ebn0",
        dest="ebn0_db",
        metavar="DB",
        help="39, 38:41:0.5 or a list such as 38,39.5 (four points near BER 1e-5)",
    )
    _flags.add_point_flags(sweep)

    output = parser.add_argument_group("output")
    output.add_argument(
        "-o", "--out", metavar="FILE.json", help="the result, saved as the sweep goes"
    )
    output.add_argument("--resume", action="store_true", help="go on with the sweep in --out")
    output.add_argument("--csv", metavar="FILE", help="a row for each point")
    output.add_argument("--plot", metavar="FILE", help="the curve, as .png, .svg or .pdf")
    output.add_argument(
        "--keep-failed", metavar="DIR", help="save each point's first failed frames"
    )
    _flags.add_overwrite_flag(output)
    _flags.add_link_flags(parser)
    _flags.add_channel_flags(parser)

    shared = {action.dest for action in parser._actions}
    for module, title in _OPTION_GROUPS.items():
        module.add_arguments(parser.add_argument_group(title))
    parser.set_defaults(options=[a.dest for a in parser._actions if a.dest not in shared])


def run(args: argparse.Namespace) -> None:
    link, channel = _flags.link_from(args), _flags.channel_from(args)
    may_replace = _check_outputs(args)
    try:
        result = measure_ber(
            link,
            channel=channel,
            progress=True,
            diagnose=True,
            on_point=table.print_point,
            command=args.command_line,
            **_flags.given(args, *_ARGUMENTS, *args.options) | _flags.device_flags(args),
        )
    except KeyboardInterrupt:
        if args.out and Path(args.out).is_file():
            raise KeyboardInterrupt(f"--resume goes on from {args.out}") from None
        raise
    print(table.footing(result))
    if args.csv:
        result.save_csv(args.csv, overwrite=args.csv in may_replace)
    if args.plot:
        from ..harness.plots import plot_ber

        plot_ber(result, out=args.plot, overwrite=args.plot in may_replace)


def _check_outputs(args: argparse.Namespace) -> set[str]:
    """Fail before the sweep rather than after it. Return the files that may be replaced."""
    paths = list(_flags.given(args, "out", "csv", "plot").values())
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise SettingsError("--out, --csv and --plot need a file each")
    may_replace = set(paths) if args.overwrite else set()
    if args.resume and args.out and Path(args.out).is_file() and Path(args.out).stat().st_size:
        may_replace |= set(Result.load(args.out).command)  # this sweep's own earlier output
    if args.csv:
        require_writable(args.csv, args.csv in may_replace)
    if args.plot:
        from ..harness.plots import require_plot

        require_plot(args.plot, args.plot in may_replace)
    return may_replace
