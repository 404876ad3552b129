"""Decode the samples of a frame that `metamux ber --keep-failed` saved, and list its errors."""

import argparse

from ..devices.backends import SIMULATED
from ..harness.replay import replay
from ._flags import add_overwrite_flag, given

_LISTED_BITS = 24


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.npz")
    parser.add_argument("--backend", choices=SIMULATED, help="(model)")
    parser.add_argument("--waveform", metavar="FILE.vcd", help="on rtl, dump every signal")
    add_overwrite_flag(parser)


def run(args: argparse.Namespace) -> None:
    outcome = replay(args.file, **given(args, "backend", "waveform", "overwrite"))
    origin, counts, wrong = outcome.origin, outcome.counts, outcome.wrong_bits
    print(f"Saved by backend {origin.get('backend')} at {origin.get('ebn0_db')} dB")
    print(f"{counts.bit_errors} of {counts.bits} bits are wrong", end="")
    print(f", in {counts.frame_errors} of {counts.frames} frames" if counts.frames > 1 else "")
    if len(wrong):
        print("at bits", *wrong[:_LISTED_BITS], *["..."] * (len(wrong) > _LISTED_BITS))
    for name, number in counts.events.items():
        print(name, number)
