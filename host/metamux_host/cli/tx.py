"""Write the transmitter's signal for a file, at two samples a chip: as a SigMF recording of
ci16_le or, if the output's name ends so, as .wav, .cs16, .cf32, .cf64, .cs8 or .cu8."""

import argparse
import sys

from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from ..recordings.containers.raw import component_of
from ..recordings.plain_writer import EIGHT_BIT_EBN0_DB, plain_format
from ..recordings.send import transmit_file
from ._flags import add_link_flags, add_overwrite_flag, given, link_from
from ._ldpc import add_recording_flags

_RECEIVERS_LOSS_DB = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("-o", "--out", required=True, metavar="NAME.sigmf-meta")
    parser.add_argument("--format", help="wav, cs16, cf32, cf64, cs8 or cu8 (from the name)")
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
    options = given(args, "out", "format", "sample_rate_hz", "frequency_hz", "overwrite")
    options |= given(args, "fec", "ldpc_frame", "ldpc_rate")
    link = link_from(args)
    path = transmit_file(link, args.file, progress=True, **options)
    # The signal itself may be going to standard output.
    is_stream = not path.is_file() or path.parts[:2] == ("/", "dev")
    print("Wrote", path, file=sys.stderr if is_stream else sys.stdout)
    if args.fec != "ldpc":
        _warn_of_rounding(link, plain_format(args.out, args.format))


def _warn_of_rounding(link: Link, format: str | None) -> None:
    if format in (None, "wav") or component_of(str(format)).itemsize > 1:
        return
    if (needed := floor_ebn0_db(link.taps) + _RECEIVERS_LOSS_DB) > EIGHT_BIT_EBN0_DB:
        print(
            f"Note: 8 bits leave an Eb/N0 of {EIGHT_BIT_EBN0_DB} dB, and this pulse needs about "
            f"{needed:.0f}: lower --overlap, or give --fec ldpc",
            file=sys.stderr,
        )
