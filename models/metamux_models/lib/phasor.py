"""Cosine and sine, from a table."""

from functools import cache

import numpy as np

from .arrays import Ints

PHASE_BITS = 32  # a whole turn is 2**PHASE_BITS
# Steps of 0.8 mrad leave an error 73 dB below the signal.
TABLE_BITS = 11
SINE_BITS = 16
PHASE_SHIFT = PHASE_BITS - TABLE_BITS - 2


@cache
def quarter_sine() -> Ints:
    """Taken in the middle of each step, so that the other quadrants are mirror images."""
    angles = (np.arange(1 << TABLE_BITS) + 0.5) * np.pi / (2 << TABLE_BITS)
    return np.rint(np.sin(angles) * ((1 << SINE_BITS) - 1)).astype(np.int64)


@cache
def phasors() -> Ints:
    """A row of cosine and sine for each value of a phase shifted by PHASE_SHIFT."""
    half = np.concatenate([quarter_sine(), quarter_sine()[::-1]])
    sine = np.concatenate([half, -half])
    return np.stack([np.roll(sine, -len(quarter_sine())), sine], axis=1)
