"""Turning the carrier offset back."""

from functools import cache

import numpy as np
from numba import njit

from ..lib.arrays import Ints
from ..lib.fixed import round_shift
from .carrier import PHASE_BITS

# Steps of 0.8 mrad leave an error 73 dB below the signal.
TABLE_BITS = 11
SINE_BITS = 16
ROTATED_BITS = 18  # one more for the corners of the square, and one of fraction
ROTATOR_SHIFT = SINE_BITS - 1


@cache
def quarter_sine() -> Ints:
    """Taken in the middle of each step, so that the other quadrants are mirror images."""
    angles = (np.arange(1 << TABLE_BITS) + 0.5) * np.pi / (2 << TABLE_BITS)
    return np.rint(np.sin(angles) * ((1 << SINE_BITS) - 1)).astype(np.int64)


@cache
def _sine() -> Ints:
    half = np.concatenate([quarter_sine(), quarter_sine()[::-1]])
    return np.concatenate([half, -half])


def rotate(samples: Ints, step: int) -> Ints:
    """Twice the samples, the nth turned by -n steps."""
    return _rotate(samples, step, _sine())


@njit(cache=True)
def _rotate(samples: Ints, step: int, table: Ints) -> Ints:
    rotated, mask = np.empty((len(samples), 2), np.int64), len(table) - 1
    for index in range(len(samples)):
        phase = -step * index >> (PHASE_BITS - TABLE_BITS - 2)
        sine, cosine = table[phase & mask], table[(phase + (1 << TABLE_BITS)) & mask]
        i, q = samples[index, 0], samples[index, 1]
        rotated[index, 0] = round_shift(i * cosine - q * sine, ROTATOR_SHIFT)
        rotated[index, 1] = round_shift(q * cosine + i * sine, ROTATOR_SHIFT)
    return rotated
