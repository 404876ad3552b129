"""How many clock cycles each block may spend on a chip."""

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.pace import FASTEST_ENGINE_CYCLES
from metamux_models.settings import Link

from .decode.timetable import Timetable


def chip_cycles(link: Link) -> int:
    """For all that stands outside the receiver's engines, and must keep pace with them all."""
    return FASTEST_ENGINE_CYCLES // link.engines


def sample_cycles(link: Link) -> int:
    return chip_cycles(link) // SAMPLES_PER_CHIP


def filter_fold(link: Link) -> int:
    """Cycles a chip for an engine's filters: as many as keep pace with the particles."""
    cycles = Timetable(link).chip if link.decoder == "best" else 16
    return min(1 << (cycles.bit_length() - 1), 32)
