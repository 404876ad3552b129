"""The flags of `ber --experiment`."""

import argparse

from ..harness.sources.experiment import EXPERIMENTS


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--experiment",
        choices=EXPERIMENTS,
        help="a brick-wall filter, 256-QAM in the same band, Rayleigh paths, overlap along "
        "frequency, or 65536-QAM in place of the link; all in floating point",
    )
    group.add_argument(
        "--band", type=float, metavar="SHARE", help="band-limit: the part that is kept (0.0247)"
    )
    group.add_argument(
        "--ratio-db", type=float, metavar="DB", help="sharing: the QAM's power over ours (3)"
    )
    group.add_argument(
        "--known-paths",
        action="store_true",
        default=None,
        help="fading: tell the receiver the paths, which it otherwise estimates",
    )
