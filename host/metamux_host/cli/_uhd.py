"""Flags for a USRP."""

import argparse

from ..devices.usrp.settings import MODEMS, NOISES, REFERENCES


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
    group.add_argument("--reference", choices=REFERENCES, help="the source of the 10 MHz clock")
