"""Write the transmitter's signal for a file as a SigMF recording: ci16_le, two samples a chip."""

import argparse

from ..recordings.send import transmit_file
from ._flags import add_link_flags, add_overwrite_flag, given, link_from
from ._ldpc import add_recording_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("-o", "--out", required=True, metavar="NAME.sigmf-meta")
    parser.add_argument(
        "--sample-rate-hz", type=float, metavar="HZ", help="twice the chip rate (2e6)"
    )
    parser.add_argument(
        "--frequency-hz", type=float, metavar="HZ", help="a carrier, for the metadata"
    )
    add_overwrite_flag(parser)
    add_recording_flags(parser)
    add_link_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = given(args, "out", "sample_rate_hz", "frequency_hz", "overwrite")
    options |= given(args, "fec", "ldpc_frame")
    print("Wrote", transmit_file(link_from(args), args.file, progress=True, **options))
