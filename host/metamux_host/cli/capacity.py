"""The paper's capacity law for a pulse, beside the limits that really bind the link."""

import argparse
import json
from dataclasses import asdict

from metamux_models.theory import capacity

from ..harness.sweep import ebn0_points
from ..harness.table import describe_pulse
from . import _flags

_LIMITS = {
    "water_filling": "the paper's C, with water-filling",
    "equal_power": "the paper's C_I, with equal power",
    "one_block": "C_I with the factor for one block",
    "information": "the information rate of the channel",
    "information_coded": "the same, for the rate 3/5 code",
    "shannon": "Shannon's bound, over the whole band",
    "floor": "the floor for any detector, BER 1e-5",
}
_RATES = ("Eb/N0 dB", "C", "C_I", "C_I, one block", "information", "C_I over 35 dB band")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ebn0", dest="ebn0_db", metavar="DB", help="also the rates at 30:50:5")
    parser.add_argument("--json", action="store_true", help="print JSON, singular values included")
    _flags.add_link_flags(parser)


def run(args: argparse.Namespace) -> None:
    link = _flags.link_from(args)
    limits = asdict(capacity.capacity_limits(link))
    points = ebn0_points(args.ebn0_db) if args.ebn0_db else ()
    rates = [asdict(row) for row in capacity.capacity_rates(link, points)]
    singular = capacity.singular_values(link.taps)
    if args.json:
        record = {"format": "metamux-capacity", "format_version": 1, "limits_db": limits}
        print(json.dumps(record | {"rates": rates, "singular_values": singular.tolist()}, indent=2))
        return
    print(f"{describe_pulse(link)}: singular values from {singular[0]:.3g} to {singular[-1]:.3g}")
    print(f"\nEb/N0 for {2 * link.overlap} bits a symbol")
    for name, value in limits.items():
        print(f"  {_LIMITS[name]:<38}{value:6.1f} dB")
    if rates:
        print("\nBits a symbol, and in the last column bit/s/Hz")
        print(*(f"{title:>8}" for title in _RATES), sep="  ")
    for row in rates:
        cells = ("-" if value is None else f"{value:.1f}" for value in row.values())
        print(*(c.rjust(max(len(t), 8)) for c, t in zip(cells, _RATES, strict=True)), sep="  ")
