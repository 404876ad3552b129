"""Write the modem as an out-of-tree RFNoC module, with an image core for one USRP."""

import argparse
import sys

from metamux_boards.rfnoc.devices import USRPS
from metamux_boards.rfnoc.room import fitting_preset
from metamux_models.settings import Link

from ..hardware.rfnoc import export_rfnoc
from ._flags import add_design_flags, add_link_flags, add_overwrite_flag, given, link_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", required=True, choices=USRPS)
    parser.add_argument("-o", "--out", required=True, metavar="DIR")
    parser.add_argument(
        "--clock",
        choices=("ce", "rfnoc_chdr", "rfnoc_ctrl"),
        help="the device's clock for the modem; rfnoc_ctrl is the slowest (by device)",
    )
    parser.add_argument(
        "--radio-channel", type=int, metavar="N", help="the one that gets the modem (0)"
    )
    add_overwrite_flag(parser)
    add_link_flags(parser)
    add_design_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = given(args, "device", "out", "clock", "radio_channel", "overwrite")
    settings = link_flags(args)
    if preset := fitting_preset(args.device, **settings):
        settings["preset"] = preset
    module = export_rfnoc(Link(**settings), progress=True, **options)
    if preset:
        print(f"Chose --preset {preset}, the fastest that should fit the {args.device}.")
    print(module.summary)
    print("Next, with UHD 4.8 or later installed and checked out at UHD:\n")
    print(*(f"  {command}" for command in module.commands(args.out)), sep="\n")
    for warning in module.warnings:
        print(f"metamux: warning: {warning}", file=sys.stderr)
