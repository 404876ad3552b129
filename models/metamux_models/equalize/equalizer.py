"""The fractionally spaced equalizer: two samples in, one out."""

import numpy as np
from numba import njit

from ..acquire.rotator import ROTATED_BITS
from ..lib.arrays import Complexes, Ints
from ..lib.fixed import round_shift, saturate

# With its gain, less this, the signal's RMS is 8 to 16 times below full scale.
GAIN_DROP = 4
# Each of the four real filters keeps three bits of fraction, which go when they are added.
PARTIAL_SHIFT, PARTIAL_BITS, FINAL_SHIFT = 15, 21, 3


@njit(cache=True)
def equalize(samples: Ints, weights: Ints, gain: int) -> Ints:
    """The first output is the first that the samples fill the whole filter for."""
    count, span = (len(samples) - len(weights)) // 2 + 1, len(weights) // 2
    totals = np.zeros((2, count), np.int64)
    # Doubles hold these sums exactly, and are faster.
    scaled, sums = np.empty(len(samples) // 2), np.empty(count)
    for phase in range(2):
        for rail in range(2):
            for n in range(len(scaled)):
                sample = samples[2 * n + 1 - phase, rail]
                scaled[n] = saturate(sample << gain >> GAIN_DROP, ROTATED_BITS)
            for part in range(2):
                sums[:] = 0
                for tap in range(span):
                    weight = float(weights[2 * tap + phase, part])
                    delayed = scaled[span - 1 - tap :]
                    for n in range(count):
                        sums[n] += weight * delayed[n]
                sign, total = -1 if rail and part else 1, totals[rail ^ part]  # j * j = -1
                for n in range(count):
                    partial = round_shift(int(sums[n]), PARTIAL_SHIFT)
                    total[n] += sign * saturate(partial, PARTIAL_BITS)
    equalized = np.empty((count, 2), np.int64)
    for n in range(count):
        for rail in range(2):
            equalized[n, rail] = saturate(round_shift(totals[rail, n], FINAL_SHIFT), 16)
    return equalized


def equalize_float(samples: Complexes, weights: Complexes) -> Complexes:
    phases = (np.convolve(samples[1 - phase :: 2], weights[phase::2], "valid") for phase in (0, 1))
    return np.add(*phases)
