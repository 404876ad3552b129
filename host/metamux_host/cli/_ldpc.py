"""The flags of `--fec ldpc`."""

import argparse

from metamux_models.coding.ldpc import CODE_BITS, DEFAULT_RATE, RATES

from ..harness.sweep import FECS


def add_arguments(group: argparse._ArgumentGroup) -> None:
    _add_code_flags(group)
    group.add_argument(
        "--hard-decisions",
        action="store_true",
        default=None,
        help="decode from the particle decoder's bits, and not from equalized samples",
    )


def add_recording_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outer code (rx recognizes it)")
    group.add_argument("--fec", choices=FECS, help="(none)")
    _add_code_flags(group)


def _add_code_flags(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--ldpc-frame", choices=CODE_BITS, help="codewords of 64800 or 16200 bits (normal)"
    )
    group.add_argument("--ldpc-rate", choices=RATES, help=f"the code's rate ({DEFAULT_RATE})")
