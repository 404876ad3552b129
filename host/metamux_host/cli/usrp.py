"""Start a software USRP on loopback, to try scripts on the real UHD driver with no radio.

It answers as an E320 does, runs the modem's Verilog in Verilator, and has a cable from its
transmitter to its receiver. It serves until Ctrl-C.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np

from metamux_models.channels.cable import Cable
from metamux_models.errors import SettingsError, require_range
from metamux_sim.usrp.bench import FAULTS, Bench
from metamux_sim.usrp.radio import Delays

from ..devices.usrp.binding import uhd_version
from ..harness.sweep import ebn0_points
from ._flags import add_channel_flags, add_link_flags, channel_from, count, link_from

_LEVEL_DBFS = -20
_ENOB = 14  # a DDC's filters add bits to a converter's
_say = partial(print, flush=True)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--image",
        choices=("metamux", "stock", "bare"),
        default="metamux",
        help="with the modem, without it, or without a DUC and DDC as well",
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
    for flag, metavar, default, text in (
        ("--attenuation-db", "DB", 0, "more loss in the cable, for the gains to make up"),
        ("--start-delay-ms", "MS", 10, "how long the receiver takes to start"),
        ("--command-delay-ms", "MS", 0, "how long each stream command is under way"),
        ("--clock-mhz", "MHZ", 200, "what the modem tells the host that it runs at"),
    ):
        text = f"{text} ({default})"
        parser.add_argument(flag, type=_amount, default=default, metavar=metavar, help=text)
    parser.add_argument(
        "--radio-channel", type=int, default=0, metavar="N", help="the one that is cabled: 0 or 1"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the cable (1)")
    parser.add_argument("--uhd-version", metavar="X.Y", help="the release to answer to (installed)")
    add_link_flags(parser)
    add_channel_flags(parser)


def run(args: argparse.Namespace) -> None:
    channel = channel_from(args, kind="cable", level_dbfs=_LEVEL_DBFS, enob=_ENOB)
    if channel.kind == "ideal":
        raise SettingsError("radios need a channel between them: cable or echo")
    (ebn0_db,) = ebn0_points(args.ebn0)
    seed = require_range("seed", args.seed, 0, 2**64)

    def cable_at(chip_rate_hz: float) -> Cable:
        """Faults that are given in Hz follow the rate that UHD has set."""
        seen = replace(channel, chip_rate_hz=chip_rate_hz) if channel.chip_rate_hz else channel
        return Cable(seen, ebn0_db, np.random.default_rng(seed))

    with Bench(
        link_from(args) if args.image == "metamux" else None,
        cable_at,
        radios=args.radios,
        faults=args.fault,
        uhd_version=args.uhd_version or uhd_version(),
        log=_say,
        converters=args.image != "bare",
        channel=args.radio_channel,
        delays=Delays(args.command_delay_ms / 1000, args.start_delay_ms / 1000),
        attenuation_db=args.attenuation_db,
        clock_mhz=args.clock_mhz,
    ) as bench:
        flags = zip(("--args", "--rx-args"), bench.devices, strict=False)
        _say("ready:", *(f"{flag} {device.args}" for flag, device in flags))
        bench.serve()


def _amount(text: str) -> float:
    if not 0 <= float(text) <= 10_000:
        raise argparse.ArgumentTypeError(f"must be from 0 to 10000, not {text}")
    return float(text)


def _fault(text: str) -> tuple[str, int]:
    name, _, samples = text.partition(":")
    return name, count(samples or "0")
