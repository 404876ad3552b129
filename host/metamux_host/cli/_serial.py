"""Flags of `ber --backend serial`."""

import argparse


def add_arguments(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--port", metavar="PORT", help="the board's, such as /dev/ttyUSB1 or COM4")
    group.add_argument(
        "--port-timeout",
        type=float,
        metavar="SECONDS",
        help="before a silent board is an error (4)",
    )
