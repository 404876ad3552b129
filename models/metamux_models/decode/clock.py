"""The loop that follows the transmitter's clock through a frame.

The tracker sums a timing error over each block of chips. By the time it is known, the retimer in
front of the look-ahead filter is several blocks further on. So the loop adds to each error the
timing that its block was read with, follows that sum and its slope, and predicts from them.
"""

from collections import deque

from ..formats import TIMING_BITS, Formats
from ..settings import Link

FRACTION_BITS = 8  # beyond the retimer's
STATE_BITS = TIMING_BITS + FRACTION_BITS
MISS_BITS = 13  # a quarter of a sample, so that a block of wrong chips cannot throw the loop
POSITION_SHIFT, SLOPE_SHIFT = 2, 5


def error_shift(link: Link) -> int:
    """A block's error times the gain, shifted by this, is in the loop's units."""
    return Formats(link).unit_shift - 2


class Clock:
    """A gain of 0 leaves every block's timing at zero."""

    def __init__(self, link: Link, gain: int) -> None:
        self._gain, self._shift, self._lag = gain, error_shift(link), Formats(link).timing_lag
        self._position = self._slope = 0
        self._used = deque([0] * self._lag)

    def follow(self, error: int) -> int:
        """From a block's error, the timing of the block `timing_lag` later."""
        measured = (self._used.popleft() << FRACTION_BITS) - (error * self._gain >> self._shift)
        miss = _clamp(measured - self._position, MISS_BITS)
        self._slope = _clamp(self._slope + (miss >> SLOPE_SHIFT), MISS_BITS - 1)
        moved = self._position + (miss >> POSITION_SHIFT) + self._slope
        self._position = _clamp(moved, STATE_BITS)
        predicted = self._position + (self._lag - 1) * self._slope + (1 << FRACTION_BITS - 1)
        self._used.append(_clamp(predicted >> FRACTION_BITS, TIMING_BITS))
        return self._used[-1]


def _clamp(value: int, bits: int) -> int:
    """`saturate`, which is slow on plain numbers."""
    limit = 1 << (bits - 1)
    return -limit if value < -limit else value if value < limit else limit - 1
