"""Check the tools and UHD and, given --args, a USRP.

The FPGA's self-test transmits nothing. With --frequency-hz and --tx-gain-db, short bursts then go
over the radio path, at rising K up to --overlap, and measure the radios' phase noise and other
faults. The exit status is 1 if a check failed.
"""

import argparse
from dataclasses import fields
from itertools import chain

from metamux_models.errors import SettingsError

from ..devices.findings import check_tools
from ..devices.usrp.settings import Radios
from ._flags import add_link_flags, add_overwrite_flag, given, link_from
from ._uhd import add_radio_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("USRP")
    add_radio_flags(group)
    group.add_argument(
        "--max-tx-gain-db",
        type=float,
        metavar="DB",
        help="step both gains, never above this transmit gain, and print the best",
    )
    group.add_argument("--save-radio", metavar="FILE", help="the phase noise, as --radio takes it")
    group.add_argument("--plot", metavar="FILE", help="the phase noise, as a figure")
    add_overwrite_flag(group)
    add_link_flags(parser)


def run(args: argparse.Namespace) -> int:
    findings = check_tools()
    names = *(field.name for field in fields(Radios)), "max_tx_gain_db", "save_radio", "plot"
    if radios := given(args, *names):
        if "args" not in radios:
            raise SettingsError("name the device with --args")
        from ..devices.usrp.checkup import check_usrp

        findings = chain(findings, check_usrp(link_from(args), overwrite=args.overwrite, **radios))
    has_failed = False
    for subject, verdict, detail in findings:
        print(f"{verdict:7}{subject:21}{detail}", flush=True)
        has_failed |= verdict == "FAILED"
    return int(has_failed)
