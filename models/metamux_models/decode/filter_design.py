"""The modem's look-ahead filters: few taps, for noise of a given spectrum.

Errors of gain and phase multiply the main lobe, which holds nearly all of the power. So their
noise is strong, but lies in a narrow band. A filter that is designed for it gives up that band,
and predicts what is left of the noise from the samples before the chip.
"""

import numpy as np
from scipy.linalg import blas, toeplitz

from ..errors import SettingsError
from ..lib.arrays import Floats, Ints
from ..phase_noise import Spectrum, band_powers

_LONGEST = 1024  # taps further ahead than this gain nothing on the modem's pulses
_DROPS_A_ROUND = 64


def phase_correlation(spectrum: Spectrum, lags: int, tracked: float) -> Floats:
    """The autocorrelation of the phase noise that a loop of bandwidth `tracked` leaves."""
    edges = np.union1d(np.geomspace(tracked / 100, 0.01, 100), np.linspace(0.01, 0.5, 1000))
    centres = (edges[1:] + edges[:-1]) / 2
    powers = 2 * band_powers(spectrum, edges) * centres**2 / (centres**2 + tracked**2)
    return np.asarray(np.cos(2 * np.pi * np.outer(np.arange(lags), centres)) @ powers)


def design_sparse(
    pulse: Floats, ahead: int, back: int, taps: int, noise: float, mismatch: Floats | float
) -> Floats:
    """MMSE weights for `back` samples before the chip, its own and the next `ahead - 1`, of which
    all but `taps` are zero. The particles take the first tap as 1.

    `noise` is the variance of white noise. `mismatch` is the autocorrelation, over the pulse's
    length, of the errors that multiply the signal.
    """
    length = back + min(ahead, _LONGEST)
    placed = np.concatenate([np.zeros(back), pulse, np.zeros(length)])[:length]
    # Past chips are known to the particles, so only this chip and later ones count.
    chips = toeplitz(placed, np.zeros(length - back))
    coloured = mismatch * _autocorrelation(pulse)
    coloured[0] += noise
    covariance = chips @ chips.T + toeplitz(np.pad(coloured, (0, length))[:length])

    kept = np.arange(length)
    while len(kept) > taps:
        count = min(len(kept) - taps, _DROPS_A_ROUND)
        kept = kept[_survivors(covariance[np.ix_(kept, kept)], placed[kept], count)]
    weights = np.zeros(back + ahead)
    weights[kept] = np.linalg.solve(covariance[np.ix_(kept, kept)], placed[kept])
    first_tap = weights[:length] @ placed
    if first_tap < 1e-18:
        raise SettingsError(f"the pulse's first {ahead} taps are zero; raise lookahead")
    # As in `design_lookahead`, a short filter cannot whiten.
    return weights if ahead > len(pulse) else weights / first_tap


def noise_behind(weights: Floats, pulse: Floats, mismatch: Floats) -> float:
    """The variance that errors which multiply the signal leave behind a filter."""
    coloured = mismatch * _autocorrelation(pulse)
    gains = _autocorrelation(weights)[: len(coloured)]
    return float(2 * gains @ coloured[: len(gains)] - gains[0] * coloured[0])


def _autocorrelation(values: Floats) -> Floats:
    return np.correlate(values, values, "full")[len(values) - 1 :]


def _survivors(covariance: Floats, wanted: Floats, drops: int) -> Ints:
    """Drop the tap whose loss costs least, solve again, and repeat."""
    inverse = np.asfortranarray(np.linalg.inv(covariance))
    weights, is_kept = inverse @ wanted, np.ones(len(wanted), bool)
    for _ in range(drops):
        left = np.flatnonzero(is_kept)
        tap = left[np.argmin(weights[left] ** 2 / inverse.diagonal()[left])]
        column, is_kept[tap] = inverse[:, tap].copy(), False
        weights -= column * (weights[tap] / column[tap])
        inverse = blas.dger(-1 / column[tap], column, column, a=inverse, overwrite_a=True)
    return np.flatnonzero(is_kept)
