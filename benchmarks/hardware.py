"""The whole modem's sensitivity, throughput and area: the table and the plot in docs/boards.md.

Name other rows to print those instead, as in `python benchmarks/hardware.py default sir`.
"""

import re
import sys
from collections.abc import Mapping
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from metamux_boards.standalone import synthesize, synthesized
from metamux_boards.synthesis import Resources, read_resources
from metamux_hdl.engine import Engine
from metamux_hdl.export.verilog import to_rtlil
from metamux_hdl.modem import Modem
from metamux_host import Link, find_ebn0
from metamux_host.hardware.build import throughput
from metamux_models.settings import PRESETS
from metamux_models.theory.floor import floor_ebn0_db

LINKS = {preset: Link(preset=preset) for preset in PRESETS} | {
    "one-lane": Link(lanes=1),
    "sixteen": Link(particles=16),
    "short": Link(overlap=32),
    "sir": Link(decoder="sir"),
}
CLOCK_MHZ = 100
PLOT = Path(__file__).parents[1] / "docs" / "figures" / "trade-off.png"
HEADING = """\
| Setting | Engines | Particles | Lanes | Eb/N0 | Cycles a chip | Mbit/s | Net | LUTs | Flip-flops | DSPs | RAMs |
|---|---|---|---|---|---|---|---|---|---|---|---|"""  # noqa: E501


class Row(NamedTuple):
    ebn0_db: float
    rates: dict[str, float]
    area: Resources


@cache
def sensitivity_db(link: Link) -> float:
    """In long runs, since rare bursts make up half the errors near the crossing."""
    above_floor_db, bits = (2, 1.5e8) if link.decoder == "best" else (6, 2e7)
    start_db = round(floor_ebn0_db(link.taps)) + above_floor_db
    stops = {"max_bits": bits, "min_frame_errors": 0}
    crossing = find_ebn0(link, channel="cable", start_db=start_db, tolerance_db=0.5, **stops)
    return crossing.ebn0_db


def area(link: Link) -> Resources:
    """Several engines are alike, and one is synthesized apart from the rest: far quicker."""
    if link.engines == 1:
        return synthesize(Modem(link), "xc7")

    def black_box(module: re.Match[str]) -> str:
        ports = re.findall(r"^ *wire .*\b(?:input|output) \d.*", module[0], re.MULTILINE)
        return "\n".join([r"attribute \blackbox 1", f"module {module[1]}", *ports, "end"])

    engine = re.compile(r"^module (\S+__engine\d)$.*?^end$", re.MULTILINE | re.DOTALL)
    shared, found = engine.subn(black_box, to_rtlil(Modem(link), "top"))
    assert found == link.engines
    rest = read_resources(synthesized(shared, "xc7", "top.il"), "xc7")
    pairs = zip(astuple(rest), astuple(synthesize(Engine(link), "xc7")), strict=True)
    return Resources(*(once + link.engines * each for once, each in pairs))


def measure(name: str) -> Row:
    link = LINKS[name]
    ebn0_db = sensitivity_db(replace(link, lanes=1, engines=1))  # neither changes a result
    row = Row(ebn0_db, throughput(link, CLOCK_MHZ), area(link))
    cycles, *rates = row.rates.values()
    cells = [f"`{name}`", link.engines, link.particles, link.lanes, f"{ebn0_db:.1f}"]
    cells += [f"{cycles:.2f}", *(f"{rate:.1f}" for rate in rates), *astuple(row.area)]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return row


def plot(rows: Mapping[str, Row]) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for number, (name, row) in enumerate(rows.items()):
        place = (row.area.luts / 1000, row.rates["mbit_per_s"])
        label = f"{name}\n{row.ebn0_db:.1f} dB\n{row.area.dsps} DSPs"
        axes.plot(*place, "o", color="C0")
        offset, side = (9, "left") if number % 2 else (-9, "right")
        axes.annotate(label, place, (offset, 0), textcoords="offset points", ha=side, va="center")
    axes.set_xlim(0, 1.3 * axes.get_xlim()[1])
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.set_xlabel("thousands of LUTs (7-series synthesis)")
    axes.set_ylabel(f"Mbit/s at {CLOCK_MHZ} MHz (RTL simulation)")
    axes.set_title("Each preset, with its Eb/N0 for BER 1e-5 on cable (golden model)", loc="left")
    axes.grid(color="0.9")
    figure.savefig(PLOT, dpi=100)


if __name__ == "__main__":
    print(HEADING)
    measured = {name: measure(name) for name in sys.argv[1:] or PRESETS}
    if not sys.argv[1:]:
        plot(measured)
