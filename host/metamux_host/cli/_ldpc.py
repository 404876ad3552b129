"""The flags of `--fec ldpc`."""

import argparse

from metamux_models.coding.ldpc import CODE_BITS


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--ldpc-frame", choices=CODE_BITS, help="codewords of 64800 or 16200 bits (normal)"
    )
    group.add_argument(
        "--hard-decisions",
        action="store_true",
        default=None,
        help="decode from the particle decoder's bits, as on the rtl backend",
    )
