"""The tables that describe the pilots as a given pulse shapes them."""

from functools import lru_cache

import numpy as np

from ..frame import PILOT_PERIOD, pilot_cycle
from ..lib.arrays import Floats, Ints
from ..settings import Link
from .timing import RESPONSE_LEAD, RESPONSE_TAPS, first_training_chip

EDGE_BIT, FLIP_BIT, ENVELOPE_BIT = 1, 2, 4
COARSE_LAG = 32
ESTIMATOR_FRACTION_BITS = 15


def training_signal(link: Link) -> Floats:
    """The training window, on one rail, as the modulator sends it at unit RMS."""
    chips = np.roll(2.0 * pilot_cycle() - 1, -first_training_chip(link))
    return np.fft.irfft(np.fft.rfft(chips) * np.fft.rfft(link.taps, len(chips)))


@lru_cache(maxsize=32)
def template_table(link: Link) -> Ints:
    """For each chip of a period: EDGE_BIT if its second difference is negative, and FLIP_BIT if
    its sign differs from that of COARSE_LAG chips before. ENVELOPE_BIT is as EDGE_BIT for the
    signal's square, but inverted on odd chips, so that a table without that bit matches nothing."""
    signal = training_signal(link)
    flips = signal * np.roll(signal, COARSE_LAG) < -1e-9
    envelope = _bends_down(signal**2) ^ np.arange(len(signal)) % 2
    table = EDGE_BIT * _bends_down(signal) + FLIP_BIT * flips + ENVELOPE_BIT * envelope
    return np.asarray(table[:PILOT_PERIOD], np.int64)


def _bends_down(signal: Floats) -> Ints:
    edges = np.roll(signal, 1) - 2 * signal + np.roll(signal, -1)
    # A rectangle gives exact zeros, whose sign must not hang on the FFT's rounding. They take
    # both signs in turn, or else silence would match the template.
    return np.where(np.abs(edges) < 1e-9, np.arange(len(edges)) % 2, edges < 0)


def estimator_matrix(link: Link) -> Floats:
    """Least squares: a period of samples a chip apart, times this, is every other response tap."""
    signal, lead = training_signal(link), RESPONSE_LEAD // 2
    delayed = np.stack([np.roll(signal, tap - lead) for tap in range(RESPONSE_TAPS // 2)], axis=1)
    return np.asarray(np.linalg.pinv(delayed[:PILOT_PERIOD]).T)
