"""The loop that follows the transmitter's clock through a frame.

The tracker sums a timing error over each block of chips. By the time it is known, the retimer in
front of the look-ahead filter is several blocks further on. So the loop adds to each error the
timing that its block was read with, follows that sum and its slope, and predicts from them.
"""

import numpy as np
from numba import njit

from ..formats import TIMING_BITS, Formats
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate
from ..settings import Link

FRACTION_BITS = 8  # beyond the retimer's
STATE_BITS = TIMING_BITS + FRACTION_BITS
MISS_BITS = 13  # a quarter of a sample, so that a block of wrong chips cannot throw the loop
POSITION_SHIFT, SLOPE_SHIFT = 2, 5


def error_shift(link: Link) -> int:
    """A block's error times the gain, shifted by this, is in the loop's units."""
    return Formats(link).unit_shift - 2


def start_clock(link: Link, gain: int) -> Ints:
    """The loop's settings, position and slope, and the timings under way, oldest first.

    A gain of 0 leaves every block's timing at zero.
    """
    return np.array([gain, error_shift(link), 0, 0, *[0] * Formats(link).timing_lag])


@njit(cache=True)
def follow(clock: Ints, error: int) -> int:
    """From a block's error, the timing of the block `timing_lag` later."""
    gain, shift, position, slope = clock[:4]
    used = clock[4:]
    miss = saturate((used[0] << FRACTION_BITS) - (error * gain >> shift) - position, MISS_BITS)
    slope = saturate(slope + (miss >> SLOPE_SHIFT), MISS_BITS - 1)
    position = saturate(position + (miss >> POSITION_SHIFT) + slope, STATE_BITS)
    for block in range(len(used) - 1):
        used[block] = used[block + 1]
    predicted = round_shift(position + (len(used) - 1) * slope, FRACTION_BITS)
    clock[2], clock[3], used[-1] = position, slope, saturate(predicted, TIMING_BITS)
    return used[-1]
