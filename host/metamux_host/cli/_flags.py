"""Flags that several commands share. Each is the Python argument of the same name."""

import argparse
import sys
from dataclasses import fields
from typing import Any

from metamux_models.channels.radios import CHIP_RATE_HZ, RADIOS, radio_phase_noise
from metamux_models.channels.settings import CHANNELS, FAULTS, Channel
from metamux_models.errors import SettingsError
from metamux_models.phase_noise import Spectrum
from metamux_models.pulses import PULSES
from metamux_models.settings import DECODERS, PRESETS, Link

from ..harness.designs import DEFAULT_DESIGN
from ..harness.sweep import BACKENDS, FECS
from ..oscillators import read_radio
from ..taps import read_pulse

POINT_FLAGS = (
    *("backend", "fec", "max_bits", "min_frame_errors"),
    *("frame_chips", "seed", "jobs", "scheduler", "design"),
)
_RADIO_HELP = f"{', '.join(RADIOS)} or a phase-noise table, in Hz and dBc/Hz"


def add_link_flags(parser: argparse.ArgumentParser) -> None:
    link = parser.add_argument_group("link (the defaults are the paper's link)")
    link.add_argument("--overlap", type=int, metavar="K", help="pulse length in chips (128)")
    link.add_argument(
        "--pulse", metavar="NAME|FILE", help=f"{', '.join(PULSES)} or a file of taps (taylor35)"
    )
    link.add_argument("--decoder", choices=DECODERS, help="(best)")
    link.add_argument(
        "--preset", choices=PRESETS, help="speed against area; other flags override it (default)"
    )
    for flag, metavar, text in (
        ("--particles", "M", "particles for each rail (8 for best, 64 for sir)"),
        ("--lookahead", "N", "taps of the filter in front of best (2.25 K)"),
        ("--frame-bytes", "N", "payload in a frame of the whole modem (1536)"),
        ("--max-overlap", "K", "the longest pulse that the hardware can load (K)"),
        ("--lanes", "N", "particles worked on in each clock cycle (2)"),
        ("--engines", "N", "copies of the receiver that frames take turns in: 1, 2 or 4 (1)"),
        ("--sample-bits", "N", "width of samples (16)"),
        ("--tap-bits", "N", "width of taps and sums (18)"),
    ):
        link.add_argument(flag, type=int, metavar=metavar, help=text)


def add_design_flags(parser: argparse.ArgumentParser) -> None:
    """For a command with no channel. `link_flags` turns them into the link's `phase_noise`."""
    group = parser.add_argument_group("the radios that the receiver is designed for (quiet ones)")
    group.add_argument(
        "--radio", dest="design_radio", type=radio, metavar="NAME|FILE", help=_RADIO_HELP
    )
    group.add_argument(
        "--chip-rate-hz", dest="design_chip_rate_hz", type=float, metavar="HZ", help="(1e6)"
    )


def link_flags(args: argparse.Namespace) -> dict[str, Any]:
    """The link flags that the user gave, as arguments of `Link`."""
    flags = given(args, "preset", *(field.name for field in fields(Link)))
    if "pulse" in flags:
        flags["pulse"] = read_pulse(flags["pulse"])
    if design := given(args, "design_radio", "design_chip_rate_hz"):
        if "design_radio" not in design:
            raise SettingsError("--chip-rate-hz changes nothing here without --radio")
        rate = design.get("design_chip_rate_hz", CHIP_RATE_HZ)
        flags["phase_noise"] = radio_phase_noise(design["design_radio"], rate)
    return flags


def link_from(args: argparse.Namespace, **defaults: Any) -> Link:
    """The link that the flags describe, over a command's own defaults."""
    return Link(**defaults | link_flags(args))


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    channel = parser.add_argument_group(
        "channel", "A fault is one size, or LOW:HIGH to draw it anew every few frames."
    )
    channel.add_argument(
        "--channel", dest="kind", choices=CHANNELS, help="cable and echo run the whole modem"
    )
    channel.add_argument("--enob", type=int, metavar="N", help="bits of the converters (12)")
    channel.add_argument(
        "--radio",
        type=radio,
        metavar="NAME|FILE",
        help=f"two such radios, or with a device the design to load: {_RADIO_HELP}",
    )
    channel.add_argument(
        "--chip-rate-hz", type=float, metavar="HZ", help="a USRP takes the nearest that suits (1e6)"
    )
    channel.add_argument(
        "--spur",
        dest="spurs",
        type=size,
        action="append",
        metavar="HZ:DBC",
        help="a pair of sidebands on the receiver's oscillator; may be repeated",
    )
    for name, fault in FAULTS.items():
        default = fault.cable or fault.echo or "none"
        if name in ("reference_ppm", "image_db", "tx_image_db"):
            default = "the radio's"
        span = ":".join(map(str, default)) if isinstance(default, tuple) else default
        text = f"{fault.meaning} ({span}{' on echo' if fault.echo else ''})"
        channel.add_argument(f"--{name.replace('_', '-')}", type=size, metavar="X", help=text)


def channel_from(args: argparse.Namespace, **defaults: Any) -> Channel:
    """The channel that the flags describe, over a command's own defaults."""
    flags = given(args, *(field.name for field in fields(Channel)))
    if _is_device(args):
        flags = {name: flags[name] for name in flags.keys() - {"radio", "chip_rate_hz"}}
    elif "radio" in flags:
        defaults = {"kind": "cable"} | defaults
    return Channel(**defaults | flags)


def device_flags(args: argparse.Namespace) -> dict[str, Any]:
    """A device brings its own radios, so `--radio` names the design to load into it."""
    if not _is_device(args):
        return {}
    if args.radio is not None and args.design is not None:
        raise SettingsError("with a device, --radio is the design: give it or --design, not both")
    return given(args, "chip_rate_hz") | ({} if args.radio is None else {"design": args.radio})


def _is_device(args: argparse.Namespace) -> bool:
    return getattr(args, "backend", None) in ("serial", "uhd")


def add_point_flags(group: argparse._ActionsContainer) -> None:
    """How each point of a BER measurement is run. `given(args, *POINT_FLAGS)` has the values."""
    group.add_argument("--backend", choices=BACKENDS, help="(model, the golden model)")
    group.add_argument("--fec", choices=FECS, help="outer code (none)")
    for flag, metavar, text in (
        ("--max-bits", "N", "stop a point after this many bits, in whole frames (1e7)"),
        ("--min-frame-errors", "N", "or after this many frame errors; 0 is never (100)"),
        ("--frame-chips", "N", "chips in a frame on the ideal channel (4096)"),
        ("--seed", "S", "of all data, noise and faults (1)"),
        ("--jobs", "N", "processes to run in (1)"),
    ):
        group.add_argument(flag, type=count, metavar=metavar, help=text)
    group.add_argument(
        "--design",
        type=lambda text: text if text == DEFAULT_DESIGN else radio(text),
        metavar="NAME|FILE",
        help=f"the radio that the receiver is designed for, or {DEFAULT_DESIGN} (--radio)",
    )
    group.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_overwrite_flag(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace existing output")


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of the named flags that were set, so that defaults stay with the Python function."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def count(text: str) -> int:
    """A whole number, which may be written as 1e7."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))


def radio(text: str) -> str | Spectrum:
    try:
        return read_radio(text, lambda note: print(note, file=sys.stderr))
    except SettingsError as error:  # argparse would hide its message
        raise argparse.ArgumentTypeError(str(error)) from None


def size(text: str) -> float | tuple[float, ...]:
    """A number, or LOW:HIGH."""
    return tuple(map(float, text.split(":"))) if ":" in text else float(text)
