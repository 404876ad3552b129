"""A phase-noise spectrum: pairs of an offset from the carrier and the density there, in dB."""

import math
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from .errors import SettingsError
from .lib.arrays import Floats

Spectrum = tuple[tuple[float, float], ...]


def checked_spectrum(points: Iterable[Iterable[float]]) -> Spectrum:
    try:
        spectrum = tuple((float(offset), float(level)) for offset, level in points)
    except (TypeError, ValueError):
        raise SettingsError("phase_noise must be pairs of an offset and a level in dB") from None
    if not spectrum or not all(math.isfinite(offset + level) for offset, level in spectrum):
        raise SettingsError("phase_noise must be one or more pairs of finite numbers")
    if any(low >= high for low, high in pairwise([0, *(offset for offset, _ in spectrum)])):
        raise SettingsError("the offsets of phase_noise must be above zero, and rise")
    return spectrum


def density(spectrum: Spectrum, offsets: Floats) -> Floats:
    """The two-sided density, not in dB: straight over log frequency, and flat beyond the ends."""
    known, levels = np.transpose(spectrum)
    at = np.maximum(np.abs(offsets), known[0])
    return np.asarray(10 ** (np.interp(np.log(at), np.log(known), levels) / 10))


def band_powers(spectrum: Spectrum, edges: Floats) -> Floats:
    """The density's exact integral between rising `edges`, so that no narrow peak is missed."""
    from scipy.special import exprel  # slow to load, and every link's settings come through here

    corners = np.transpose(spectrum)[0]
    cuts = np.union1d(edges, corners[(corners > edges[0]) & (corners < edges[-1])])
    low, high = np.maximum(cuts[:-1], 1e-9 * cuts[1:]), cuts[1:]
    first, last = low * density(spectrum, low), high * density(spectrum, high)
    pieces = first * np.log(high / low) * exprel(np.log(last / first))
    return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1]))
