"""From one sample a chip to two, through a root-raised-cosine filter."""

from functools import cache

import numpy as np

from ..lib.arrays import Floats, Ints
from ..lib.fir import convolve, fir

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
    phases = [fir(samples, interpolator_taps()[phase::2], SHIFT, 16) for phase in range(2)]
    return np.hstack(phases)[: len(samples)].reshape(-1, 2)


def interpolate_float(samples: Floats) -> Floats:
    weights = interpolator_weights()
    phases = [convolve(samples, weights[phase::2]) for phase in range(2)]
    return np.hstack(phases)[: len(samples)].reshape(-1, 2)
