"""Removing the DC offset that the guard's silence shows."""

import numpy as np
from numba import njit

from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate
from .timing import SILENT_SAMPLES


def dc_offset(silence: Ints) -> Ints:
    return round_shift(silence.sum(axis=0), SILENT_SAMPLES.bit_length() - 1)


@njit(cache=True)
def remove_dc(samples: Ints, offset: Ints) -> Ints:
    centred = np.empty((len(samples), 2), np.int64)
    for index in range(len(samples)):
        for rail in range(2):
            centred[index, rail] = saturate(samples[index, rail] - offset[rail], 16)
    return centred
