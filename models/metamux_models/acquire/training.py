"""The tables that describe the pilots as a given pulse shapes them."""

import numpy as np

from ..arrays import Floats, Ints
from ..frame import PILOT_PERIOD, pilot_period
from ..settings import Link
from .timing import RESPONSE_LEAD, RESPONSE_TAPS, first_training_chip

EDGE_BIT, LEVEL_BIT = 1, 2
ESTIMATOR_FRACTION_BITS = 15


def training_signal(link: Link) -> Floats:
    """One period of the training window, on one rail, as the modulator sends it at unit RMS."""
    chips = np.roll(2.0 * pilot_period() - 1, -first_training_chip(link))
    return np.fft.irfft(np.fft.rfft(chips) * np.fft.rfft(link.taps, PILOT_PERIOD))


def template_table(link: Link) -> Ints:
    """For each chip, EDGE_BIT if its second difference is negative, and LEVEL_BIT if it is."""
    signal = training_signal(link)
    edges = np.roll(signal, 1) - 2 * signal + np.roll(signal, -1)
    # A rectangle gives exact zeros, whose sign must not hang on the FFT's rounding.
    return EDGE_BIT * (edges < -1e-9) + LEVEL_BIT * (signal < -1e-9)


def estimator_matrix(link: Link) -> Floats:
    """Least squares: a period of samples a chip apart, times this, is every other response tap."""
    signal, lead = training_signal(link), RESPONSE_LEAD // 2
    delayed = np.stack([np.roll(signal, tap - lead) for tap in range(RESPONSE_TAPS // 2)], axis=1)
    return np.asarray(np.linalg.pinv(delayed).T)
