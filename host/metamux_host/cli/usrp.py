"""Start a software USRP on loopback, to try scripts on the real UHD driver with no radio.

It answers as an E320 does, runs the modem's Verilog in Verilator, and has a cable from its
transmitter to its receiver. It serves until Ctrl-C.
"""

import argparse
from functools import partial

import numpy as np

from metamux_models.channels.cable import Cable
from metamux_models.errors import SettingsError, require_range
from metamux_sim.usrp.bench import FAULTS, Bench

from ..devices.usrp.binding import uhd_version
from ..harness.sweep import ebn0_points
from ._flags import add_channel_flags, add_link_flags, channel_from, count, link_from

_say = partial(print, flush=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--image", choices=("metamux", "stock"), default="metamux", help="with the modem or without"
    )
    parser.add_argument(
        "--radios", type=int, default=1, metavar="N", help="1 cabled to itself, or 2 to each other"
    )
    parser.add_argument(
        "--ebn0", type=float, default=70, metavar="DB", help="what the cable's noise leaves (70)"
    )
    parser.add_argument(
        "--fault",
        type=_fault,
        action="append",
        default=[],
        metavar="NAME:N",
        help=f"after N transmitted samples, one of {', '.join(FAULTS)}; may be repeated",
    )
    parser.add_argument("--seed", type=int, default=1, help="of the cable (1)")
    parser.add_argument("--uhd-version", metavar="X.Y", help="the release to answer to (installed)")
    add_link_flags(parser)
    add_channel_flags(parser)


def run(args: argparse.Namespace) -> None:
    channel = channel_from(args, kind="cable")
    if channel.kind == "ideal":
        raise SettingsError("radios need a channel between them: cable or echo")
    (ebn0_db,) = ebn0_points(args.ebn0)
    with Bench(
        link_from(args) if args.image == "metamux" else None,
        Cable(channel, ebn0_db, np.random.default_rng(require_range("seed", args.seed, 0, 2**64))),
        radios=args.radios,
        faults=args.fault,
        uhd_version=args.uhd_version or ".".join(uhd_version().split(".")[:2]),
        log=_say,
    ) as bench:
        flags = zip(("--args", "--rx-args"), bench.devices, strict=False)
        _say("ready:", *(f"{flag} {device.args}" for flag, device in flags))
        bench.serve()


def _fault(text: str) -> tuple[str, int]:
    name, _, samples = text.partition(":")
    return name, count(samples or "0")
