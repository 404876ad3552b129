"""Turning the carrier offset back."""

from functools import cache

import numpy as np

from ..arrays import Ints
from ..fixed import round_shift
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
    phase = (-step * np.arange(len(samples)) >> (PHASE_BITS - TABLE_BITS - 2)) & (len(_sine()) - 1)
    sine, cosine = _sine()[phase], np.roll(_sine(), -(1 << TABLE_BITS))[phase]
    i, q = samples.T
    return round_shift(np.stack([i * cosine - q * sine, q * cosine + i * sine], 1), ROTATOR_SHIFT)
