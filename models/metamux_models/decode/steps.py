"""What a particle filter is told about each chip, apart from its sample.

Particles hold bits, 0 and 1, but a frame has three kinds of chip: -1, +1, and silence before and
after it. With silence held as 0, the signal is 2 * sum(tap * bit) less the sum of the taps that
lie under the frame. That last sum is the same for all particles, so it is added to the sample.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..lib.arrays import Bits, Floats, Ints, pad

FREE = -1
# The steps in order, as pairs of a start and a stop. A span's samples need be there only by the
# time that it is asked for, so they may depend on the spans before.
Spans = Iterable[tuple[int, int]]


class Steps(NamedTuple):
    offset: Ints | Floats  # the sum of the taps under the frame
    forced: Ints  # for each rail, the bit that all particles take, or FREE


def plan_steps(feedback: Ints | Floats, chips: int, pilots: Bits, decision_delay: int) -> Steps:
    """The steps for a frame of `chips` chips, the first of which are the known `pilots`."""
    entered = np.cumsum(pad(feedback, 0, chips + decision_delay - len(feedback)))
    left = pad(entered[:decision_delay], chips, 0)
    forced = np.zeros((len(entered), 2), np.int64)
    forced[: len(pilots)] = pilots
    forced[len(pilots) : chips] = FREE
    return Steps(entered - left, forced)
