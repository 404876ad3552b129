"""The decoder: look-ahead filter, tracker and particle filter."""

import numpy as np

from ..design import Design, design
from ..errors import SettingsError
from ..lib.arrays import Bits, Ints
from ..settings import Link
from ..tables import Table
from .best import best_filter
from .lookahead import look_ahead
from .steps import plan_steps
from .tracker import UNTRACKED, start_tracker

NO_PILOTS = np.zeros((0, 2), np.uint8)


def decode(link: Link, samples: Ints) -> Bits:
    """The N chips in N + K - 1 samples, whose timing, gain and phase are the modulator's."""
    return decode_frame(link, design(link), samples)[0]


def decode_frame(
    link: Link, loaded: Design, samples: Ints, pilots: Bits = NO_PILOTS
) -> tuple[Bits, Ints]:
    """The chips after the pilots, and their residuals. With pilots, gain and phase are tracked."""
    count = frame_chips(link, len(samples))
    feedback = loaded.tables[Table.FEEDBACK]
    filtered = look_ahead(link, samples, loaded.tables[Table.LOOKAHEAD])
    steps = plan_steps(feedback, count, pilots, link.decision_delay)
    filtered = filtered[: len(steps.offset)]
    tracker = start_tracker(link, filtered, loaded.tracking_shift if len(pilots) else UNTRACKED)
    if link.decoder == "sir":
        from .sir import sir_filter

        chips, residuals = sir_filter(link, feedback, steps, tracker)
    else:
        chips, residuals = best_filter(link, feedback, steps, tracker)
    return chips[link.decision_delay + len(pilots) :], residuals[len(pilots) : count]


def frame_chips(link: Link, samples: int) -> int:
    if samples < link.overlap:
        raise SettingsError(f"a frame has at least {link.overlap} samples, not {samples}")
    return samples - link.overlap + 1
