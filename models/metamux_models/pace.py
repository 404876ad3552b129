"""How fast the whole modem's hardware is, without building it. Tests hold the RTL to this."""

import math

from .decode.histories import TAPS_PER_TABLE
from .formats import LOOKBACK
from .frame import air_chips, body_chips, pilot_chips
from .settings import Link

FASTEST_ENGINE_CYCLES = 8
"""For a chip: the length of the decoder's loop."""
_CYCLES_BETWEEN_FRAMES = 25_000


def engine_cycles(link: Link) -> int:
    """Cycles that one of the modem's particle filters spends on a chip."""
    both_rails = 2 * link.particles // link.lanes
    if link.decoder == "best":
        return max(FASTEST_ENGINE_CYCLES, both_rails)
    tables = math.ceil((link.max_overlap + LOOKBACK) / TAPS_PER_TABLE)
    trees = (link.particles, link.lanes, link.lanes, tables)
    return both_rails + sum((leaves - 1).bit_length() for leaves in trees) + 14


def cycles_per_chip(link: Link) -> float:
    """For each chip on the air, over back-to-back frames. It errs on the slow side."""
    steps = pilot_chips(link) + body_chips(link) + link.decision_delay + link.lookahead
    frame = steps * engine_cycles(link) + _CYCLES_BETWEEN_FRAMES
    return frame / air_chips(link) / link.engines


def top_chip_rate_hz(link: Link, clock_hz: float) -> float:
    """The highest at which a receiver on that clock keeps up with frames that have no gaps."""
    return clock_hz / cycles_per_chip(link)
