"""The flags of `--fec ldpc`."""

import argparse

from metamux_models.coding.ldpc import CODE_BITS

from ..harness.sweep import FECS


def add_arguments(group: argparse._ArgumentGroup) -> None:
    _add_frame_flag(group)
    group.add_argument(
        "--hard-decisions",
        action="store_true",
        default=None,
        help="decode from the particle decoder's bits, as on the rtl backend",
    )


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outer code (a recording's metadata keeps it)")
    group.add_argument("--fec", choices=FECS, help="(none)")
    _add_frame_flag(group)


def _add_frame_flag(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--ldpc-frame", choices=CODE_BITS, help="codewords of 64800 or 16200 bits (normal)"
    )
