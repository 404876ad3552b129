"""The fractionally spaced equalizer: two samples in, one out."""

import numpy as np
from numba import njit

from ..acquire.timing import EQUALIZER_TAPS
from ..formats import FINE_SHIFT
from ..lib.arrays import Floats, Ints
from ..lib.fixed import narrow

_SPAN = EQUALIZER_TAPS // 2  # chips


@njit(cache=True)
def equalized_chips(samples: int) -> int:
    """The first output is the first that the samples fill the whole filter for."""
    return max(samples // 2 - _SPAN + 1, 0)


@njit(cache=True, fastmath={"contract"})
def equalize(samples: Floats, weights: Ints, start: int, stop: int, out: Floats, at: int) -> None:
    """Chip n goes to out[rail, at + n]. Doubles hold these sums exactly, and are faster."""
    count = stop - start
    sums_i, sums_q = np.zeros(count), np.zeros(count)
    rail_i, rail_q = np.empty(count + _SPAN - 1), np.empty(count + _SPAN - 1)
    for phase in range(2):
        for n in range(len(rail_i)):
            index = np.uint64(2 * (start + n) + 1 - phase)
            rail_i[n], rail_q[n] = samples[0, index], samples[1, index]
        for tap in range(_SPAN):
            real, imag = float(weights[2 * tap + phase, 0]), float(weights[2 * tap + phase, 1])
            i, q = rail_i[_SPAN - 1 - tap :], rail_q[_SPAN - 1 - tap :]
            for n in range(count):
                sums_i[n] = sums_i[n] + real * i[n] - imag * q[n]
                sums_q[n] = sums_q[n] + real * q[n] + imag * i[n]
    out_i, out_q = out[0, at + start :], out[1, at + start :]
    for n in range(count):
        out_i[n], out_q[n] = narrow(sums_i[n], FINE_SHIFT, 16), narrow(sums_q[n], FINE_SHIFT, 16)
