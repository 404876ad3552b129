"""Flags for a USRP."""

import argparse
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from metamux_models.errors import SettingsError

from ..devices.usrp.settings import DIRECTIONS, MODEMS, NOISES, REFERENCES, Radios
from ._flags import given


def add_arguments(group: argparse._ActionsContainer) -> None:
    add_radio_flags(group, chip_rate=False)  # ber shares that flag with its channel
    group.add_argument(
        "--modem", choices=MODEMS, help="in our FPGA image, or on the host for any USRP (fpga)"
    )
    group.add_argument(
        "--noise", choices=NOISES, help="added to the samples, or from your own source (added)"
    )
    group.add_argument(
        "--internal-loopback",
        action="store_const",
        const=True,
        help="stay inside the FPGA, and transmit nothing",
    )
    group.add_argument(
        "--no-survey",
        dest="survey",
        action="store_const",
        const=False,
        help="do not measure the radios first, and so neither retune nor design the receiver",
    )


def add_radio_flags(group: argparse._ActionsContainer, chip_rate: bool = True) -> None:
    group.add_argument("--args", help="UHD's address of the device, such as addr=192.168.40.2")
    group.add_argument("--rx-args", metavar="ARGS", help="a second device, which receives")
    for flag, metavar, text in (
        ("--frequency-hz", "HZ", "the carrier; needed to transmit"),
        ("--tx-gain-db", "DB", "needed to transmit"),
        ("--rx-gain-db", "DB", "(0)"),
        ("--chip-rate-hz", "HZ", "the nearest that the radio passes flat is used (1e6)"),
        ("--lo-offset-hz", "HZ", "of the LO from the carrier (three times the chip rate)"),
    ):
        if chip_rate or flag != "--chip-rate-hz":
            group.add_argument(flag, type=float, metavar=metavar, help=text)
    _add_port_flags(group, DIRECTIONS)


def add_file_flags(parser: argparse.ArgumentParser, transmit: bool) -> None:
    """`tx` has its own --frequency-hz, and `rx` its own --chip-rate-hz."""
    way = "tx" if transmit else "rx"
    group = parser.add_argument_group("USRP, in place of a recording")
    group.add_argument("--args", help="UHD's address of the device, such as addr=192.168.40.2")
    group.add_argument(
        "--modem", choices=MODEMS, help="in our FPGA image, or on the host for any USRP (fpga)"
    )
    flags = [("--lo-offset-hz", "HZ", "of the LO from the carrier (three times the chip rate)")]
    if transmit:
        flags += [("--tx-gain-db", "DB", "needed, as is --frequency-hz")]
        flags += [("--chip-rate-hz", "HZ", "the receiver must be given the same (1e6)")]
        group.add_argument("--repeat", type=int, metavar="N", help="send the file N times (1)")
    else:
        flags += [("--frequency-hz", "HZ", "the carrier; needed"), ("--rx-gain-db", "DB", "(0)")]
        flags += [("--timeout-s", "S", "give up after this long with no signal (10, once it came)")]
    for flag, metavar, text in flags:
        group.add_argument(flag, type=float, metavar=metavar, help=text)
    _add_port_flags(group, [way])


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """Arguments of `send` or `listen`; none without --args."""
    options = given(args, *(field.name for field in fields(Radios)), "modem", "repeat", "timeout_s")
    if "args" in options:
        return options
    for name in sorted(options.keys() - {"frequency_hz", "chip_rate_hz"}):
        raise SettingsError(f"--{name.replace('_', '-')} is for a USRP: name one with --args")
    return {}


def _add_port_flags(group: argparse._ActionsContainer, directions: Sequence[str]) -> None:
    group.add_argument("--reference", choices=REFERENCES, help="the source of the 10 MHz clock")
    for way in directions:
        group.add_argument(f"--{way}-subdev", metavar="SPEC", help="UHD's subdevice, such as B:0")
        group.add_argument(f"--{way}-channel", type=int, metavar="N", help="(the first)")
        group.add_argument(f"--{way}-antenna", metavar="NAME", help="the port (UHD's choice)")
    group.add_argument(
        "--integer-n",
        action="store_const",
        const=True,
        help="tune in integer-N mode, which has fewer spurs, where the radio has it",
    )
