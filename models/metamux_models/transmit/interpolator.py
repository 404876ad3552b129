"""From one sample a chip to two, through a root-raised-cosine filter."""

from functools import cache

import numpy as np
from numba import njit

from ..lib.arrays import Floats, Ints
from ..lib.fir import convolve
from ..lib.fixed import round_shift, saturate

ROLL_OFF = 0.35
TAPS = 32
TAP_BITS = 18
SHIFT = 16
DELAY = TAPS // 2  # samples, rounded up from the filter's centre


@cache
def interpolator_weights() -> Floats:
    """An even, symmetric filter has a null on the image of the main lobe. Its gain at DC is 1."""
    time = (np.arange(TAPS) - (TAPS - 1) / 2) / 2
    swing = 4 * ROLL_OFF * time
    weights = np.sin(np.pi * time * (1 - ROLL_OFF)) + swing * np.cos(np.pi * time * (1 + ROLL_OFF))
    weights /= np.pi * time * (1 - swing**2)
    return np.asarray(2 * weights / weights.sum())


def interpolator_taps() -> Ints:
    return np.rint(interpolator_weights() * 2**SHIFT).astype(np.int64)


def interpolate(samples: Ints) -> Ints:
    """Two samples for each one; the filter's tail is left in it."""
    rails = np.zeros(2 * (len(samples) + TAPS // 2 - 1))
    rails[TAPS - 2 :] = samples.ravel()
    return _both_phases(rails, interpolator_taps()[::-1].astype(np.float64)).reshape(-1, 2)


@njit(cache=True, fastmath={"contract"})
def _both_phases(rails: Floats, taps: Floats) -> Ints:
    """The sums are exact in doubles. With a fixed count of taps, the loop over them unrolls."""
    count = len(rails) - (TAPS - 2)
    firsts, seconds = np.empty(count), np.empty(count)
    for index in range(count):
        first = second = 0.0
        for tap in range(TAPS // 2):
            first += taps[2 * tap + 1] * rails[index + 2 * tap]
            second += taps[2 * tap] * rails[index + 2 * tap]
        firsts[index], seconds[index] = first, second
    samples = np.empty((count // 2, 4), np.int64)
    for chip in range(count // 2):
        for rail in range(2):
            samples[chip, rail] = saturate(round_shift(int(firsts[2 * chip + rail]), SHIFT), 16)
            samples[chip, rail + 2] = saturate(
                round_shift(int(seconds[2 * chip + rail]), SHIFT), 16
            )
    return samples


def interpolate_float(samples: Floats) -> Floats:
    weights = interpolator_weights()
    phases = [convolve(samples, weights[phase::2]) for phase in range(2)]
    return np.hstack(phases)[: len(samples)].reshape(-1, 2)
