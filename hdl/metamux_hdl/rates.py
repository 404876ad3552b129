"""How many clock cycles each block may spend on a chip."""

from amaranth.utils import ceil_log2

from metamux_models.decode.histories import TAPS_PER_TABLE
from metamux_models.errors import SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.settings import Link

MAX_BEST_PARTICLES = 32
_ENGINE_CYCLES = 8  # for a chip, at best
# `best` adds a particle's newest taps itself, while the tables sum the older ones.
RECENT_TAPS = 3


def chip_cycles(link: Link) -> int:
    """For all that stands outside the receiver's engines, and must keep pace with them all."""
    return _ENGINE_CYCLES // link.engines


def sample_cycles(link: Link) -> int:
    return chip_cycles(link) // SAMPLES_PER_CHIP


def table_count(link: Link, first_tap: int) -> int:
    return max(1, -((first_tap - link.max_overlap) // TAPS_PER_TABLE))


def history_latency(link: Link, first_tap: int) -> int:
    """Cycles from naming a child to its tap sum."""
    return 4 + ceil_log2(table_count(link, first_tap))


def best_slot_cycles(link: Link) -> int:
    """Cycles that `best` spends on one rail of a chip. A tap sum must fit in two such slots."""
    if link.particles > MAX_BEST_PARTICLES:
        raise SettingsError(
            f"best compares all pairs of children in hardware, so particles must be "
            f"{MAX_BEST_PARTICLES} or less, not {link.particles}"
        )
    return max(4, link.particles // link.lanes, (history_latency(link, RECENT_TAPS) + 1) // 2)


def filter_fold(link: Link) -> int:
    """Cycles a chip for the filters: as many as keep pace with the particles."""
    cycles = 2 * best_slot_cycles(link) if link.decoder == "best" else 16
    return min(1 << (cycles.bit_length() - 1), 32)
