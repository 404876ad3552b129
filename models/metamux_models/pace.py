"""How fast the whole modem's hardware is, without building it. Tests hold the RTL to this."""

import math
from functools import cache

from .acquire.timing import captured_samples, training_lead
from .decode.histories import TAPS_PER_TABLE
from .formats import LOOKBACK
from .frame import SAMPLES_PER_CHIP, air_chips, body_chips, pilot_chips
from .settings import Link
from .train.machine import Target
from .train.program import WINDOW, training_program

FASTEST_ENGINE_CYCLES = 8
"""For a chip: the length of the decoder's loop."""
WAITING_BANK_SAMPLES = 2048

_CYCLES_BETWEEN_INSTRUCTIONS, _ANGLE_CYCLES = 13, 200
_CHIPS_BETWEEN_FRAMES = 100  # the time that an engine takes to change to the next frame's settings


def engine_cycles(link: Link) -> int:
    """Cycles that one of the modem's particle filters spends on a chip."""
    both_rails = 2 * link.particles // link.lanes
    if link.decoder == "best":
        return max(FASTEST_ENGINE_CYCLES, both_rails)
    tables = math.ceil((link.max_overlap + LOOKBACK) / TAPS_PER_TABLE)
    trees = (link.particles, link.lanes, link.lanes, tables)
    return both_rails + sum((leaves - 1).bit_length() for leaves in trees) + 14


@cache
def training_cycles() -> int:
    """From the last sample of a frame's training window to the first that its engine decodes."""
    cycles = before_loop = 0
    for line in training_program().instructions:
        before_loop = cycles if line.loop_start else before_loop
        cycles += line.terms + _CYCLES_BETWEEN_INSTRUCTIONS
        cycles += _ANGLE_CYCLES * (line.target >= Target.TURN)
        cycles += line.repeats * (cycles - before_loop)
    return cycles


def waiting_samples(link: Link) -> int:
    """How many an engine can hold: those that come while it trains and, since frames take turns,
    those that come faster than it decodes. That is enough for frames of the default size."""
    in_training = training_cycles() * SAMPLES_PER_CHIP / FASTEST_ENGINE_CYCLES
    early = captured_samples(Link()) * (1 - 1 / link.engines)
    return WAITING_BANK_SAMPLES * round((in_training + early) / WAITING_BANK_SAMPLES)


def cycles_per_chip(link: Link) -> float:
    """For each chip on the air, over back-to-back frames. It errs on the slow side."""
    chips = pilot_chips(link) + body_chips(link) + link.decision_delay + _CHIPS_BETWEEN_FRAMES
    decoding = engine_cycles(link) * max(chips, air_chips(link))
    frame = max(decoding, training_cycles() + WINDOW.length, _cycles_to_make_room(link))
    return frame / air_chips(link) / link.engines


def _cycles_to_make_room(link: Link) -> float:
    """The least time between an engine's frames in which its waiting samples never overflow."""
    sample_cycles = FASTEST_ENGINE_CYCLES / SAMPLES_PER_CHIP / link.engines
    training = training_cycles() + sample_cycles * (training_lead(link) + WINDOW.length)
    samples, room = captured_samples(link), waiting_samples(link)
    drain = engine_cycles(link) / SAMPLES_PER_CHIP
    beside_the_last = (training + drain * (2 * samples - room)) / (1 + 1 / link.engines)
    alone = link.engines * (training + drain * (samples - room)) if samples > room else 0
    return max(beside_the_last, alone)


def top_chip_rate_hz(link: Link, clock_hz: float) -> float:
    """The highest at which a receiver on that clock keeps up with frames that have no gaps."""
    return clock_hz / cycles_per_chip(link)
