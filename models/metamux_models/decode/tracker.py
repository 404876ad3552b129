"""Decision-directed tracking of gain and phase, by one complex correction.

The best particle's residual drives a least-mean-squares loop whose regressor is only the sign of
the predicted sample. An undecided chip hardly changes that prediction, so the loop need not wait
for decisions. Pilots have taken out the carrier offset, so a first-order loop is enough.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..formats import TRACKING_DELAY, Formats
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate
from ..settings import Link

UNTRACKED = -1


class Tracker(NamedTuple):
    filtered: Ints  # the samples to correct
    corrections: Ints  # for each of them, the complex gain less one
    shift: int  # the loop's gain is proportional to 2**shift; or UNTRACKED
    fraction_bits: int
    residual_bits: int


def start_tracker(link: Link, filtered: Ints, shift: int = UNTRACKED) -> Tracker:
    formats = Formats(link)
    corrections = np.zeros((len(filtered) + TRACKING_DELAY, 2), np.int64)
    return Tracker(
        filtered, corrections, shift, formats.correction_fraction_bits, formats.residual_bits
    )


@njit(cache=True, inline="always")
def corrected(tracker: Tracker, chip: int) -> tuple[int, int]:
    """A sample times the complex gain. Both factors are first cut to a multiplier's width."""
    i, q = tracker.filtered[chip, 0], tracker.filtered[chip, 1]
    real, imag = tracker.corrections[chip, 0] >> 6, tracker.corrections[chip, 1] >> 6
    shift = tracker.fraction_bits - 8
    return (
        i + round_shift((i >> 2) * real - (q >> 2) * imag, shift),
        q + round_shift((q >> 2) * real + (i >> 2) * imag, shift),
    )


@njit(cache=True, inline="always")
def update(tracker: Tracker, chip: int, residual_i: int, residual_q: int) -> None:
    """Let a chip's residual move the correction of the chip TRACKING_DELAY later."""
    if tracker.shift == UNTRACKED:
        return
    error_i = saturate(residual_i, tracker.residual_bits)
    error_q = saturate(residual_q, tracker.residual_bits)
    sign_i = -1 if tracker.filtered[chip, 0] < error_i else 1
    sign_q = -1 if tracker.filtered[chip, 1] < error_q else 1
    slopes = (error_i * sign_i + error_q * sign_q, error_q * sign_i - error_i * sign_q)
    later = chip + TRACKING_DELAY
    for part in range(2):
        moved = tracker.corrections[later - 1, part] - (slopes[part] << tracker.shift)
        tracker.corrections[later, part] = saturate(moved, tracker.fraction_bits + 2)
