"""Decision-directed tracking of gain and phase, by one complex correction, and the timing error.

The best particle's residual drives a least-mean-squares loop whose regressor is only the sign of
the predicted sample. An undecided chip hardly changes that prediction, so the loop need not wait
for decisions. It is slow, since whatever it follows it also adds, as noise in the main lobe. So
it needs a second integrator, for the carrier offset that the pilots left.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..formats import TIMING_BLOCK, TRACKING_DELAY, Formats
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate
from ..settings import Link

UNTRACKED = -1
SLOW_SHIFT = 2  # the gain's loop is this much slower than the phase's
DRIFT_SHIFT = 10  # and the second integrator this much
DRIFT_RANGE_SHIFT = 8  # which follows up to 2**-8 radians a chip
CORRECTION_DROP, SAMPLE_DROP = 8, 2  # cut each factor to a multiplier's width


class Tracker(NamedTuple):
    filtered: Ints  # the samples to correct
    corrections: Ints  # for each of them, the complex gain less one
    memory: Ints  # the phase's drift in a chip, and the residuals of the chip before
    timing_errors: Ints  # for each TIMING_BLOCK; positive if its samples were read late
    shift: int  # the loop's gain is proportional to 2**shift; or UNTRACKED
    fraction_bits: int
    residual_bits: int


def start_tracker(link: Link, filtered: Ints, shift: int = UNTRACKED) -> Tracker:
    formats = Formats(link)
    lengths = ((len(filtered) + TRACKING_DELAY, 2), 3, len(filtered) // TIMING_BLOCK + 1)
    corrections, memory, timing_errors = (np.zeros(length, np.int64) for length in lengths)
    widths = (formats.correction_fraction_bits, formats.residual_bits)
    return Tracker(filtered, corrections, memory, timing_errors, shift, *widths)


@njit(cache=True, inline="always")
def corrected(tracker: Tracker, chip: int) -> tuple[int, int]:
    """A sample times the complex gain."""
    at = np.uint64(chip)
    i, q = tracker.filtered[at, 0], tracker.filtered[at, 1]
    real = tracker.corrections[at, 0] >> CORRECTION_DROP
    imag = tracker.corrections[at, 1] >> CORRECTION_DROP
    shift = tracker.fraction_bits - CORRECTION_DROP - SAMPLE_DROP
    return (
        i + round_shift((i >> SAMPLE_DROP) * real - (q >> SAMPLE_DROP) * imag, shift),
        q + round_shift((q >> SAMPLE_DROP) * real + (i >> SAMPLE_DROP) * imag, shift),
    )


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
    along = error_i * sign_i + error_q * sign_q << tracker.shift
    across = error_q * sign_i - error_i * sign_q << tracker.shift
    memory[0] = saturate(memory[0] + across, bits - 1 - DRIFT_RANGE_SHIFT + DRIFT_SHIFT)
    last, later = np.uint64(chip + TRACKING_DELAY - 1), np.uint64(chip + TRACKING_DELAY)
    corrections[later, 0] = saturate(corrections[last, 0] - (along >> SLOW_SHIFT), bits)
    turned = across + (memory[0] >> DRIFT_SHIFT)
    corrections[later, 1] = saturate(corrections[last, 1] - turned, bits)

    # A late sample errs by the signal's slope, which the samples on either side of it show.
    if chip >= 2:
        before = np.uint64(chip - 2)
        late_i = -memory[1] if filtered[at, 0] < filtered[before, 0] else memory[1]
        late_q = -memory[2] if filtered[at, 1] < filtered[before, 1] else memory[2]
        tracker.timing_errors[at // np.uint64(TIMING_BLOCK)] += late_i + late_q
    memory[1], memory[2] = error_i, error_q
