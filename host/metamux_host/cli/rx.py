"""Recover the file that a recording or a pipe carries. The link's settings come from its metadata,
or from the flags; carrier, rate and code are found in the signal. Damaged frames are written as
decoded and missing ones as zeros; they are then listed, and the exit status is 1."""

import argparse
import sys
from collections.abc import Iterator

from ..recordings.decoding import BACKENDS
from ..recordings.receive import receive_file
from ..recordings.received import Received
from ._flags import add_link_flags, add_overwrite_flag, given, link_flags
from ._ldpc import add_recording_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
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
    add_overwrite_flag(parser)
    add_recording_flags(parser)
    add_link_flags(parser)


def run(args: argparse.Namespace) -> int:
    options = given(args, "out", "backend", "format", "plot", "overwrite")
    options |= given(args, "sample_rate_hz", "chip_rate_hz", "offset_hz")
    options |= given(args, "fec", "ldpc_frame", "ldpc_rate")
    received = receive_file(args.recording, link=link_flags(args), progress=True, **options)
    # On standard error, because the file itself may be going to standard output.
    print(*_report(received, args.out), sep="\n", file=sys.stderr)
    return 0 if received.ok else 1


def _report(received: Received, out: str) -> Iterator[str]:
    quality, size = received.quality, received.frame_bytes
    yield f"Wrote {received.file_bytes} bytes to {out}: {received.summary}"
    yield (
        f"Eb/N0 {quality.ebn0_db:.1f} dB, level {quality.level_dbfs:.1f} dBFS, carrier offset "
        f"{quality.carrier_offset:+.5f} cycles a chip, {received.clipped} samples clipped"
    )
    yield from (f"Note: {note}" for note in received.notes)
    yield from (f"metamux: {flaw}" for flaw in received.flaws)
    length = received.file_bytes + received.left_out
    for state, runs in (("damaged", received.damaged), ("missing", received.missing)):
        for run in runs:
            which = f"frame {run[0]} is" if len(run) == 1 else f"frames {run[0]} to {run[-1]} are"
            first, end = run.start * size, min(run.stop * size, length)
            yield f"metamux: {which} {state} ({end - first} bytes from byte {first})"
