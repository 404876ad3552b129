"""Recover the file that a recording, a pipe or a USRP carries. The link's settings come from the
metadata or the flags; carrier, rate and code are found in the signal. Damaged frames are written as
decoded and missing ones as zeros; they are then listed, and the exit status is 1."""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

from metamux_models.errors import SettingsError

from ..recordings.decoding import BACKENDS
from ..recordings.modems import Modems
from ..recordings.receive import receive_file
from ..recordings.received import Received
from ._flags import add_link_flags, add_overwrite_flag, given, link_flags, radio
from ._ldpc import add_recording_flags
from ._uhd import add_file_flags, file_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="?",
        metavar="RECORDING",
        help="SigMF, WAV, .npy, .mat, .sdriq, GNU Radio's or raw samples; - is standard input",
    )
    parser.add_argument("-o", "--out", required=True, metavar="FILE")
    parser.add_argument("--backend", choices=BACKENDS, help="(model)")
    parser.add_argument(
        "--format",
        help="of the samples: cs16, cf32, cf64, cs8, cu8 or a SigMF datatype (from the file)",
    )
    for flag, text in (
        ("--sample-rate-hz", "(from the recording, else from the signal)"),
        ("--chip-rate-hz", "(from the metadata, else 1e6, else from the signal)"),
        ("--offset-hz", "of the signal's carrier from the recording's centre (searched for)"),
    ):
        parser.add_argument(flag, type=float, metavar="HZ", help=text)
    parser.add_argument(
        "--plot", metavar="FILE", help="the spectrum, and each frame's level, carrier and error"
    )
    parser.add_argument(
        "--radio",
        dest="design_radio",
        type=radio,
        metavar="NAME|FILE",
        help="design the receiver for these oscillators (measured, but for an FPGA's receiver)",
    )
    add_overwrite_flag(parser)
    add_recording_flags(parser)
    add_link_flags(parser)
    add_file_flags(parser, transmit=False)


def run(args: argparse.Namespace) -> int:
    usrp = file_options(args)
    if bool(usrp) == (args.recording is not None):
        raise SettingsError("give either a RECORDING, or a USRP's --args")
    args.design_chip_rate_hz = args.chip_rate_hz if args.design_radio else None
    modems = Modems(link_flags(args), args.fec, args.ldpc_frame, args.ldpc_rate)
    options = given(args, "out", "backend", "plot", "overwrite")
    if usrp:
        received = _from_usrp(args, modems, usrp, options)
    elif args.frequency_hz is not None:
        raise SettingsError("--frequency-hz tunes a USRP; in a recording, give --offset-hz")
    else:
        options |= given(args, "format", "sample_rate_hz", "chip_rate_hz", "offset_hz")
        received = receive_file(args.recording, progress=True, **vars(modems), **options)
    # On standard error, because the file itself may be going to standard output.
    print(*_report(received, args.out), sep="\n", file=sys.stderr)
    return 0 if received.ok else 1


def _from_usrp(
    args: argparse.Namespace, modems: Modems, usrp: dict[str, Any], options: dict[str, Any]
) -> Received:
    from ..recordings.over_the_air import receive_over_radio

    if given(args, "format", "sample_rate_hz"):
        raise SettingsError("--format and --sample-rate-hz describe a recording, not a USRP")
    if args.offset_hz and "frequency_hz" in usrp:
        usrp["frequency_hz"] += args.offset_hz
    return receive_over_radio(modems, usrp, **options)


def _report(received: Received, out: str) -> Iterator[str]:
    quality, size = received.quality, received.frame_bytes
    yield f"Wrote {received.file_bytes} bytes to {out}: {received.summary}"
    # Where decoding fails, the particles fit the noise, and the receiver's Eb/N0 looks healthy.
    is_failing = 2 * received.intact < received.frames and received.damaged
    level = "Level" if is_failing else f"Eb/N0 {quality.ebn0_db:.1f} dB, level"
    yield (
        f"{level} {quality.level_dbfs:.1f} dBFS, carrier offset "
        f"{quality.carrier_offset:+.5f} cycles a chip, {received.clipped} samples clipped"
    )
    yield from (f"Note: {note}" for note in received.notes)
    yield from (f"metamux: {flaw}" for flaw in [*received.flaws, received.cause] if flaw)
    length = received.file_bytes + received.left_out
    for state, runs in (("damaged", received.damaged), ("missing", received.missing)):
        for run in runs:
            which = f"frame {run[0]} is" if len(run) == 1 else f"frames {run[0]} to {run[-1]} are"
            first, end = run.start * size, min(run.stop * size, length)
            yield f"metamux: {which} {state} ({end - first} bytes from byte {first})"
