"""Decision-directed tracking of gain, phase and image, and the timing error.

The correction is a matrix from both rails to both. The best particle's residual drives a
least-mean-squares loop whose regressor is only the sign of the predicted sample. An undecided chip
hardly changes that prediction, so the loop need not wait for decisions. It is slow, since whatever
it follows it also adds, as noise in the main lobe. So the phase needs a second integrator, for the
carrier offset that the pilots left. The image, which changes less, is followed at half the pace.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..formats import TIMING_BLOCK, TRACKING_DELAY, Formats
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate
from ..settings import Link

UNTRACKED = -1
DRIFT_SHIFT = 11  # the second integrator is this much slower than the sum of two moves
DRIFT_RANGE_SHIFT = 8  # which follows up to 2**-8 radians a chip
CORRECTION_DROP, SAMPLE_DROP = 8, 2  # cut each factor to a multiplier's width


class Tracker(NamedTuple):
    filtered: Ints  # the samples to correct
    corrections: Ints  # for each of them, the matrix less the identity, row by row
    memory: Ints  # the phase's drift in a chip, and the residuals of the chip before
    timing_errors: Ints  # for each TIMING_BLOCK; positive if its samples were read late
    shift: int  # the loop's gain is proportional to 2**shift; or UNTRACKED
    fraction_bits: int
    residual_bits: int


def start_tracker(link: Link, filtered: Ints, shift: int = UNTRACKED) -> Tracker:
    formats = Formats(link)
    lengths = ((len(filtered) + TRACKING_DELAY, 4), 3, len(filtered) // TIMING_BLOCK + 1)
    corrections, memory, timing_errors = (np.zeros(length, np.int64) for length in lengths)
    widths = (formats.correction_fraction_bits, formats.residual_bits)
    return Tracker(filtered, corrections, memory, timing_errors, shift, *widths)


@njit(cache=True, inline="always")
def corrected(tracker: Tracker, chip: int) -> tuple[int, int]:
    """A sample times its matrix."""
    at, shift = np.uint64(chip), tracker.fraction_bits - CORRECTION_DROP - SAMPLE_DROP
    i, q, matrix = tracker.filtered[at, 0], tracker.filtered[at, 1], tracker.corrections
    to_i = (i >> SAMPLE_DROP) * (matrix[at, 0] >> CORRECTION_DROP)
    to_i += (q >> SAMPLE_DROP) * (matrix[at, 1] >> CORRECTION_DROP)
    to_q = (i >> SAMPLE_DROP) * (matrix[at, 2] >> CORRECTION_DROP)
    to_q += (q >> SAMPLE_DROP) * (matrix[at, 3] >> CORRECTION_DROP)
    return i + round_shift(to_i, shift), q + round_shift(to_q, shift)


@njit(cache=True, inline="always")
def update(tracker: Tracker, chip: int, residual_i: int, residual_q: int) -> None:
    """Let a chip's residual move the correction of the chip TRACKING_DELAY later."""
    if tracker.shift == UNTRACKED:
        return
    filtered, corrections, memory = tracker.filtered, tracker.corrections, tracker.memory
    at, bits = np.uint64(chip), tracker.fraction_bits + 2
    error_i = saturate(residual_i, tracker.residual_bits)
    error_q = saturate(residual_q, tracker.residual_bits)
    sign_i = -1 if filtered[at, 0] < error_i else 1
    sign_q = -1 if filtered[at, 1] < error_q else 1
    ii, iq, qi, qq = error_i * sign_i, error_i * sign_q, error_q * sign_i, error_q * sign_q
    # Gain and phase move by ii + qq and qi - iq, and the image by half of ii - qq and of qi + iq.
    shift = tracker.shift
    by_ii, by_iq = 3 * ii + qq << shift >> 1, 3 * iq - qi << shift >> 1
    by_qi, by_qq = 3 * qi - iq << shift >> 1, 3 * qq + ii << shift >> 1
    last, later = np.uint64(chip + TRACKING_DELAY - 1), np.uint64(chip + TRACKING_DELAY)
    drift = memory[0] >> DRIFT_SHIFT
    corrections[later, 0] = saturate(corrections[last, 0] - by_ii, bits)
    corrections[later, 1] = saturate(corrections[last, 1] - (by_iq - drift), bits)
    corrections[later, 2] = saturate(corrections[last, 2] - (by_qi + drift), bits)
    corrections[later, 3] = saturate(corrections[last, 3] - by_qq, bits)
    memory[0] = saturate(memory[0] + by_qi - by_iq, bits - 1 - DRIFT_RANGE_SHIFT + DRIFT_SHIFT)

    # A late sample errs by the signal's slope, which the samples on either side of it show.
    if chip >= 2:
        before = np.uint64(chip - 2)
        late_i = -memory[1] if filtered[at, 0] < filtered[before, 0] else memory[1]
        late_q = -memory[2] if filtered[at, 1] < filtered[before, 1] else memory[2]
        tracker.timing_errors[at // np.uint64(TIMING_BLOCK)] += late_i + late_q
    memory[1], memory[2] = error_i, error_q
