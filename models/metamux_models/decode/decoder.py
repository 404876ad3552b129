"""The decoder alone: look-ahead filter and particle filter."""

import numpy as np

from ..design import design
from ..errors import SettingsError
from ..lib.arrays import Bits, Ints
from ..settings import Link
from ..tables import Table
from .best import best_filter
from .lookahead import look_ahead
from .steps import Spans, Steps, plan_steps
from .tracker import Tracker, start_tracker

NO_PILOTS = np.zeros((0, 2), np.uint8)


def decode(link: Link, samples: Ints) -> Bits:
    """The N chips in N + K - 1 samples, whose timing, gain and phase are the modulator's."""
    tables, delay = design(link).tables, link.decision_delay
    steps = plan_steps(tables[Table.FEEDBACK], frame_chips(link, len(samples)), NO_PILOTS, delay)
    filtered = look_ahead(link, samples, tables[Table.LOOKAHEAD])[: len(steps.offset)]
    tracker = start_tracker(link, filtered)
    return particle_filter(link, tables[Table.FEEDBACK], steps, tracker)[0][delay:]


def particle_filter(
    link: Link, feedback: Ints, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Ints]:
    if link.decoder == "sir":
        from .sir import sir_filter

        return sir_filter(link, feedback, steps, tracker, spans)
    return best_filter(link, feedback, steps, tracker, spans)


def frame_chips(link: Link, samples: int) -> int:
    if samples < link.overlap:
        raise SettingsError(f"a frame has at least {link.overlap} samples, not {samples}")
    return samples - link.overlap + 1
