"""Find the Eb/N0 at which a link reaches a BER.

A point stops at 30 frame errors, or at the bits in which the target would give 300 errors.
"""

import argparse

from ..harness import table
from ..harness.result import Point, Result
from ..harness.search import find_ebn0
from . import _flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    search = parser.add_argument_group("search")
    for flag, metavar, text in (
        ("--target-ber", "BER", "(1e-5)"),
        ("--start-db", "DB", "the first Eb/N0 to try (1 dB above the floor)"),
        ("--tolerance-db", "DB", "stop when the points on either side are this close (0.5)"),
    ):
        search.add_argument(flag, type=float, metavar=metavar, help=text)
    _flags.add_point_flags(search)
    _flags.add_link_flags(parser)
    _flags.add_channel_flags(parser)


def run(args: argparse.Namespace) -> None:
    sweeps: list[Result] = []

    def print_point(result: Result, point: Point) -> None:
        sweeps.append(result)
        table.print_point(sweeps[0], point)  # each point is a sweep, and one heading will do

    crossing = find_ebn0(
        _flags.link_from(args),
        channel=_flags.channel_from(args),
        progress=True,
        on_point=print_point,
        **_flags.given(args, "target_ber", "start_db", "tolerance_db", *_flags.POINT_FLAGS),
    )
    print(f"\nThe measured BER crosses the target at {crossing.ebn0_db:.1f} dB.")
