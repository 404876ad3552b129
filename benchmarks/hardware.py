"""The whole modem's sensitivity, throughput and area: the table in docs/boards.md.

Name rows to make only those, as in `python benchmarks/hardware.py paper e310`.
"""

import sys
from dataclasses import astuple, replace
from functools import cache

from metamux_boards.standalone import synthesize
from metamux_hdl.modem import Modem
from metamux_host import Link, find_ebn0
from metamux_host.hardware.build import throughput
from metamux_models.theory.floor import floor_ebn0_db

ROWS = {
    "paper": Link(),
    "one-lane": Link(lanes=1),
    "e310": Link(particles=4, lanes=1, lookahead=152),
    "four": Link(particles=4, lanes=1),
    "sixteen": Link(particles=16),
    "short": Link(overlap=32),
    "sir": Link(decoder="sir"),
}
HEADING = """\
| Row | Decoder | K | Particles | Lanes | Look-ahead | Eb/N0 | Cycles a chip | Mbit/s | Net | LUTs | Flip-flops | DSPs | RAMs |
|---|---|---|---|---|---|---|---|---|---|---|---|---|---|"""  # noqa: E501


@cache
def sensitivity_db(link: Link) -> float:
    start_db = round(floor_ebn0_db(link.taps)) + (3 if link.decoder == "best" else 7)
    crossing = find_ebn0(link, channel="cable", start_db=start_db, tolerance_db=1, max_bits=2e7)
    return crossing.ebn0_db


def row(name: str) -> str:
    link = ROWS[name]
    cells = [name, link.decoder, link.overlap, link.particles, link.lanes, link.lookahead]
    cells += [f"{sensitivity_db(replace(link, lanes=1)):.1f}"]  # lanes never change a result
    cells += [f"{rate:.1f}" for rate in throughput(link, clock_mhz=100).values()]
    cells += astuple(synthesize(Modem(link), "xc7"))
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(HEADING)
    for name in sys.argv[1:] or ROWS:
        print(row(name), flush=True)
