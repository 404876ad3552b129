"""What a linear equalizer loses by taking a chip's closest rivals for Gaussian.

A chip is most easily confused with the next, and with the one a pulse's length away. For each
such pair, the linear message is taken out, and the exact one between two bits is put in.
"""

from functools import lru_cache

import numpy as np

from ..lib.arrays import Floats
from .arrays import Singles, kernel

_TRUST = 0.7  # the pairs form loops, so they count some evidence twice
_DAMPING = 0.5
_MOST_COUPLING = 0.8  # of a stronger one, only this much is treated exactly


def correct(correction: Singles, beliefs: Singles, doubts: Singles, overlap: int) -> None:
    """Update what is to be added to each soft bit. All three arrays have a row for each frame.

    `beliefs` are the bits' means, and `doubts` is the spectrum of their remaining error.
    """
    lags = tuple({1, overlap})
    variance, *covariances = (doubts @ _cosines(lags, doubts.shape[1])).T.astype(float)
    most = _MOST_COUPLING * variance / (0.5 + np.hypot(0.5, _MOST_COUPLING * variance))
    correction *= np.float32(_DAMPING)
    for lag, covariance in zip(lags, covariances, strict=True):
        correlation = np.clip(covariance / variance, -most, most)
        coupling = correlation / (variance * (1 - correlation**2))
        _add_pairs(correction, beliefs, 2 * lag, coupling, correlation)


@lru_cache(maxsize=8)
def _cosines(lags: tuple[int, ...], length: int) -> Singles:
    angles = 2 * np.pi * np.outer(np.arange(length) / length, (0, *lags))
    return (np.cos(angles) / length).astype(np.float32)


@kernel
def _add_pairs(
    correction: Singles, beliefs: Singles, shift: int, couplings: Floats, correlations: Floats
) -> None:
    """Two bits' means and their coupling give what each believes without the other, as the root
    of a quadratic."""
    to_second = np.empty(beliefs.shape[1], np.float32)
    weight = np.float32(2 * _TRUST * (1 - _DAMPING))
    for frame in range(len(beliefs)):
        coupling, correlation = np.float32(couplings[frame]), np.float32(correlations[frame])
        first, second, strength = beliefs[frame], beliefs[frame, shift:], np.tanh(coupling)
        rest, total = np.float32(1) - strength * strength, correction[frame]
        for n in range(len(second)):
            a, b = first[n], second[n]
            own, other = a - strength * b, b - strength * a
            root = np.sqrt(max(rest * rest - np.float32(4) * strength * own * other, np.float32(0)))
            scale = np.float32(2) * strength / (rest + root)
            total[n] += weight * (_arctanh(scale * other) - coupling * (b - correlation * a))
            to_second[n] = weight * (_arctanh(scale * own) - coupling * (a - correlation * b))
        total = correction[frame, shift:]
        for n in range(len(second)):
            total[n] += to_second[n]


@kernel
def _arctanh(x: np.float32) -> np.float32:
    """Within 0.003, up to tanh(_MOST_COUPLING)."""
    square = x * x
    return x * (np.float32(15) - np.float32(4) * square) / (np.float32(15) - np.float32(9) * square)
