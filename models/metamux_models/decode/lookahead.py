"""The look-ahead filter: the forward filter of an MMSE decision-feedback equalizer.

A chip's first tap is faint, and much of the evidence about it comes K chips later, after the
right particle may have been dropped. The filter moves that evidence forward.
"""

import numpy as np
from scipy.linalg import solveh_banded

from ..errors import SettingsError
from ..formats import Formats
from ..lib.arrays import Floats, Ints, pad
from ..lib.fir import convolve, fir
from ..settings import Link


def design_lookahead(pulse: Floats, length: int, noise: float) -> Floats:
    """Weights for this sample and the next `length - 1`. The particles take the first tap as 1.

    `noise` is the variance of white noise.
    """
    padded = np.concatenate([pulse, np.zeros(length)])
    bands = np.zeros((min(len(pulse), length), length))
    for lag, band in enumerate(bands):
        products = padded[: len(padded) - lag] * padded[lag:]
        # Past chips are known to the particles, so only this chip and later ones count.
        band[: length - lag] = np.cumsum(products)[: length - lag]
    bands[0] += noise
    # SciPy's solver has no case for a matrix that is only a diagonal, so add an empty band.
    weights = solveh_banded(np.pad(bands, ((0, 2), (0, 0))), padded[:length], lower=True)
    first_tap = weights @ padded[:length]
    if first_tap < 1e-18:
        raise SettingsError(f"the pulse's first {length} taps are zero; raise lookahead")
    # The MMSE scale leaves the first tap a little under 1, yet with 1 in its place the residual
    # is white and the particles' metric is the likelihood. A short filter cannot whiten.
    return np.asarray(weights if length > len(pulse) else weights / first_tap)


def filtered_pulse(pulse: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The pulse behind the filter: its part before the chip, and the K taps from the chip on."""
    response = np.convolve(pulse, weights[::-1])
    return response[: len(weights) - 1], response[len(weights) - 1 :]


def look_ahead(link: Link, samples: Ints, taps: Ints) -> Ints:
    """Filter a frame, with silence after it: one value for each chip, until the last is decided."""
    formats, padded = Formats(link), _with_silence(link, samples)
    filtered = fir(padded, taps, formats.lookahead_shift, formats.filtered_bits)
    return filtered[len(taps) - 1 :]


def look_ahead_float(link: Link, samples: Floats, weights: Floats) -> Floats:
    return convolve(_with_silence(link, samples), weights[::-1])[len(weights) - 1 :]


def _with_silence(link: Link, samples: Ints | Floats) -> Ints:
    return pad(samples, 0, link.decision_delay - link.overlap + 1)
