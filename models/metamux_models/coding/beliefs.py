"""Expectation propagation: from the decoder's soft bits to the equalizer's means and variance."""

import numpy as np

from ..lib.arrays import Floats
from .arrays import Singles, kernel

_DAMPING = 0.3
_MOST_ECHO = 0.9
LEAST_VARIANCE = 1e-7


@kernel
def believe(
    soft_bits: Singles, estimates: Singles, error: Floats, means: Singles, variance: Floats
) -> None:
    """Update `means` and `variance`, and use up `soft_bits`. Each has a row for each frame.

    The soft bits include the equalizer's own `estimates`, whose variance was `error`. The part of
    the beliefs that only echoes those is taken out.
    """
    frames, count = soft_bits.shape
    for frame in range(frames):
        doubts = np.float32(0)
        for n in range(count):
            belief = _mean_of_bit(soft_bits[frame, n])
            soft_bits[frame, n] = belief
            doubts += np.float32(1) - belief * belief
        doubt = max(float(doubts) / count, 0.0)
        echo = min(doubt / float(error[frame]), _MOST_ECHO)
        share = (1 - _DAMPING) / (1 - echo)
        kept, added, taken = np.float32(_DAMPING), np.float32(share), np.float32(share * echo)
        for n in range(count):
            fresh = added * soft_bits[frame, n] - taken * estimates[frame, n]
            means[frame, n] = kept * means[frame, n] + fresh
        variance[frame] = max(_DAMPING * variance[frame] + share * doubt, LEAST_VARIANCE)


@kernel
def _mean_of_bit(soft_bit: np.float32) -> np.float32:
    """tanh(soft_bit / 2) within 1e-4, by Lambert's continued fraction, which vectorizes."""
    x = min(max(soft_bit * np.float32(0.5), np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(62370) + square * (np.float32(3150) + square * np.float32(28))
    return x * above / (np.float32(135135) + square * below)
