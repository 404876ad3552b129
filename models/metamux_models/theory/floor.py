"""The BER that no detector can beat."""

from itertools import product

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq
from scipy.stats import norm

from ..lib.arrays import Floats

_LONGEST_EVENT = 7


def noise_variance(ebn0_db: float) -> float:
    """Noise variance per rail and chip, for a pulse of unit energy and no code."""
    return float(0.5 * 10 ** (-ebn0_db / 10))


def error_events(taps: Floats) -> tuple[Floats, Floats]:
    """The squared distance and the weight of every short pattern of flipped chips."""
    events = np.array([(1, *rest) for rest in product((-1, 0, 1), repeat=_LONGEST_EVENT - 1)])
    padded = np.concatenate([taps, np.zeros(_LONGEST_EVENT)])
    correlation = [padded[lag : lag + len(taps)] @ taps for lag in range(_LONGEST_EVENT)]
    distances = np.einsum("ij,jk,ik->i", events, toeplitz(correlation), events)
    return np.maximum(distances, 1e-15), np.abs(events).sum(axis=1).astype(float)


def floor_ber(taps: Floats, ebn0_db: float) -> float:
    """The BER of a detector that has to tell only the two closest messages apart."""
    return _floor(*error_events(taps), ebn0_db)


def floor_ebn0_db(taps: Floats, ber: float = 1e-5) -> float:
    """The Eb/N0 below which no detector reaches `ber`."""
    distances, weights = error_events(taps)
    return float(brentq(lambda ebn0_db: _floor(distances, weights, ebn0_db) - ber, -60, 200))


def _floor(distances: Floats, weights: Floats, ebn0_db: float) -> float:
    return float(np.max(norm.sf(np.sqrt(distances / noise_variance(ebn0_db))) / 2 ** (weights - 1)))
