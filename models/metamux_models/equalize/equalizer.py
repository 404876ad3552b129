"""The fractionally spaced equalizer: two samples in, one out."""

import numpy as np

from ..acquire.rotator import ROTATED_BITS
from ..arrays import Complexes, Ints
from ..fir import fir
from ..fixed import round_shift, saturate

# With its gain, less this, the signal's RMS is 8 to 16 times below full scale.
GAIN_DROP = 4
# Each of the four real filters keeps three bits of fraction, which go when they are added.
PARTIAL_SHIFT, PARTIAL_BITS, FINAL_SHIFT = 15, 21, 3


def equalize(samples: Ints, weights: Ints, gain: int) -> Ints:
    """The first output is the first that the samples fill the whole filter for."""
    scaled = saturate(samples << gain >> GAIN_DROP, ROTATED_BITS)
    filled = slice(len(weights) // 2 - 1, len(samples) // 2)

    def filtered(part: int) -> Ints:
        sums = (fir(scaled[1 - phase :: 2], weights[phase::2, part])[filled] for phase in (0, 1))
        return np.add(*(saturate(round_shift(s, PARTIAL_SHIFT), PARTIAL_BITS) for s in sums))

    real, imag = filtered(0), filtered(1)
    total = np.stack([real[:, 0] - imag[:, 1], real[:, 1] + imag[:, 0]], axis=1)
    return saturate(round_shift(total, FINAL_SHIFT), 16)


def equalize_float(samples: Complexes, weights: Complexes) -> Complexes:
    phases = (np.convolve(samples[1 - phase :: 2], weights[phase::2], "valid") for phase in (0, 1))
    return np.add(*phases)
