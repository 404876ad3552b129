"""The whole modem's two look-ahead filters, in floating point, and the loops that go with each.

The keen filter uses the main lobe, and so works closest to the noise, but bears little else. The
sturdy one bears a radio's phase noise and image, for about 2 dB more. The pilots' noise chooses
between them for each frame, unless the link names its radio's phase noise.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .channels.radios import radio_phase_noise
from .decode.filter_design import design_sparse, noise_behind, phase_correlation
from .formats import LOOKBACK, SPARSE_TAPS, Formats
from .lib.arrays import Floats
from .settings import Link
from .theory.floor import floor_ebn0_db, noise_variance
from .transmit.interpolator import ROLL_OFF

# A decoder is designed for this much more than the floor's Eb/N0, and works at any other.
_DESIGN_MARGIN_DB = {"best": 1.5, "sir": 3.0}
# Errors of gain, phase and timing, relative to the signal: the receiver's own, and what is left of
# the images.
KEEN_MISMATCH, STURDY_MISMATCH = 6e-6, 2e-4
# The pilots' phase noise adds this many times its variance to that, through all that they train.
MISTRAINING = 3.5
# A filter of finite length leaves a floor of errors, unless it assumes well under the true noise.
STURDY_MARGIN_DB = 7.0
# Phase noise does its harm at the signal's peaks, where it is several times its mean.
PEAK_FACTOR = 4.0
# The MMSE scale leaves the first tap short by the error's variance, and the particles gain if the
# peaks' share of that is given back. These were fitted on the four radios' models.
QUIET_SCALE, SCALE_BY_PEAKS = 0.94, 4.0
STURDY_ABOVE_DB = {"best": 4.2, "sir": 9.0}  # over the floor
# A faster loop bears more phase noise, but adds its own, all of it in the main lobe.
KEEN_TRACKING, STURDY_TRACKING = 1 / 256, 1 / 256
_QUIET_RADIO = "n321"


class Filter(NamedTuple):
    """weights: on `back` samples before the chip, its own, and later ones.
    feedback: the pulse as the particles see it.
    tracking: the loop gain for the phase.
    """

    weights: Floats
    back: int
    feedback: Floats
    tracking: float


def design_noise(link: Link) -> float:
    """The noise variance that the decoder assumes. It depends on the pulse alone."""
    return noise_variance(floor_ebn0_db(link.taps) + _DESIGN_MARGIN_DB[link.decoder])


def sturdy_above_db(link: Link) -> float:
    """The Eb/N0 from which frames get the sturdy filter."""
    margin = STURDY_ABOVE_DB[link.decoder] if link.phase_noise is None else -np.inf
    return floor_ebn0_db(link.taps) + margin


@lru_cache(maxsize=32)
def modem_filter(link: Link, sturdy: bool, least_noise: float = 0) -> Filter:
    ahead, back, noise, mismatch = link.lookahead, 0, design_noise(link), np.array(KEEN_MISMATCH)
    if sturdy:
        spectrum = link.phase_noise or radio_phase_noise(_QUIET_RADIO)
        phase = phase_correlation(spectrum, link.overlap, STURDY_TRACKING / (2 * np.pi))
        ahead, back = Formats(link).sturdy_lookahead, LOOKBACK
        noise = noise_variance(floor_ebn0_db(link.taps) + STURDY_MARGIN_DB)
        mismatch = STURDY_MISMATCH + MISTRAINING * phase[0] + PEAK_FACTOR * phase
    if link.decoder == "sir" and not sturdy:
        weights = np.ones(1)
    else:
        weights = design_sparse(
            link.taps, ahead, back, SPARSE_TAPS, max(noise, least_noise), mismatch
        )
    if sturdy:
        peaks = noise_behind(weights, link.taps, PEAK_FACTOR * phase)
        weights = weights * (QUIET_SCALE + SCALE_BY_PEAKS * peaks)
    if link.decoder == "sir":
        weights = weights / np.linalg.norm(weights)  # so that white noise keeps its variance
    feedback = np.convolve(link.taps, weights[::-1])[ahead - 1 :]
    if link.decoder == "best":
        feedback[0] = 1
    return Filter(weights, back, feedback, STURDY_TRACKING if sturdy else KEEN_TRACKING)


def mean_magnitudes(feedback: Floats) -> float:
    """Of both rails together: the slope of the tracker's errors against gain and phase."""
    return float(2 * np.sqrt(2 / np.pi) * np.linalg.norm(feedback))


def timing_slope(feedback: Floats) -> float:
    """The tracker's mean timing error in a chip, if samples are read one sample late."""
    chips, shift = np.arange(-8, 9), 1e-3
    later, earlier = (
        np.sinc(time) * np.cos(np.pi * ROLL_OFF * time) / (1 - (2 * ROLL_OFF * time) ** 2)
        for time in (chips + shift / 2, chips - shift / 2)
    )
    change = np.convolve(feedback, (later - earlier) / (2 * shift))
    across = np.convolve(feedback, 1.0 * (chips == -1) - (chips == 1))
    return float(2 * np.sqrt(2 / np.pi) * (change @ across) / np.linalg.norm(across))
