"""Filtering, for floating-point and integer signals alike."""

import numpy as np

from .arrays import Floats, Ints


def convolve(signal: Ints | Floats, taps: Ints | Floats) -> Floats:
    """The full convolution of both rails with real taps."""
    return np.stack([np.convolve(rail, taps) for rail in signal.T.astype(np.float64)], axis=1)


def fir(signal: Ints, taps: Ints) -> Ints:
    """The exact convolution. Doubles are faster than integers, and no sum here passes 2**53."""
    return convolve(signal, taps).astype(np.int64)
