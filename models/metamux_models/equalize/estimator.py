"""The channel's response, by least squares on the pilots."""

from ..acquire.timing import RESPONSE_TAPS
from ..frame import PILOT_PERIOD
from ..lib.arrays import Ints
from ..lib.fixed import saturate

# Leaves the response at 8 times the rotated signal's RMS on a rail, or so.
RESPONSE_SHIFT = 12
RESPONSE_BITS = 22


def estimate_response(training: Ints, matrix: Ints) -> Ints:
    """RESPONSE_TAPS complex taps, half a chip apart, from both periods of rotated samples."""
    # One row a chip: I and Q of its first sample, then of its second.
    first, second = training.reshape(2, PILOT_PERIOD, 4)
    sums = matrix.reshape(PILOT_PERIOD, -1).T @ (first - second >> 1)
    return saturate(sums.reshape(RESPONSE_TAPS, 2) >> RESPONSE_SHIFT, RESPONSE_BITS)
