"""Write the transmitter's signal for a file, at two samples a chip: as a SigMF recording of
ci16_le or, if the output's name ends so, as .wav, .cs16, .cf32, .cf64, .cs8 or .cu8. With --args,
send it over a USRP instead."""

import argparse
import sys
from typing import Any

from metamux_models.errors import SettingsError
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from ..recordings.containers.raw import component_of
from ..recordings.framing import framing
from ..recordings.plain_writer import EIGHT_BIT_EBN0_DB, plain_format
from ..recordings.send import transmit_file
from ._flags import add_link_flags, add_overwrite_flag, given, link_from
from ._ldpc import add_recording_flags
from ._uhd import add_file_flags, file_options

_RECEIVERS_LOSS_DB = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("-o", "--out", metavar="NAME.sigmf-meta")
    parser.add_argument("--format", help="wav, cs16, cf32, cf64, cs8 or cu8 (from the name)")
    parser.add_argument(
        "--sample-rate-hz", type=float, metavar="HZ", help="twice the chip rate (2e6)"
    )
    parser.add_argument(
        "--frequency-hz",
        type=float,
        metavar="HZ",
        help="the carrier: a USRP's, or for the metadata",
    )
    add_overwrite_flag(parser)
    add_recording_flags(parser)
    add_link_flags(parser)
    add_file_flags(parser, transmit=True)


def run(args: argparse.Namespace) -> None:
    usrp = file_options(args)
    if bool(usrp) == (args.out is not None):
        raise SettingsError("give either -o/--out for a recording, or a USRP's --args")
    if usrp:
        _to_usrp(args, usrp)
    else:
        _to_recording(args)


def _to_usrp(args: argparse.Namespace, usrp: dict[str, Any]) -> None:
    from ..recordings.over_the_air import send_over_radio

    if given(args, "format", "sample_rate_hz"):
        raise SettingsError("--format and --sample-rate-hz describe a recording, not a USRP")
    modem = framing(link_from(args), args.fec or "none", args.ldpc_frame, args.ldpc_rate)
    print(send_over_radio(modem, args.file, usrp))


def _to_recording(args: argparse.Namespace) -> None:
    if args.chip_rate_hz is not None:
        if args.sample_rate_hz not in (None, 2 * args.chip_rate_hz):
            raise SettingsError("a recording has two samples a chip: give one of the two rates")
        args.sample_rate_hz = 2 * args.chip_rate_hz
    if args.format and args.out == "-":
        args.out = "/dev/stdout"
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
