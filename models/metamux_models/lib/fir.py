"""Filtering, for floating-point and integer signals alike."""

import numpy as np
from numba import njit

from .arrays import Floats, Ints
from .fixed import round_shift, saturate

_TAPS_A_PASS = 8
_OUTPUTS_A_PASS = 1024  # so that a pass stays in the processor's first cache


def convolve(signal: Ints | Floats, taps: Ints | Floats) -> Floats:
    """The full convolution of both rails with real taps."""
    padded = np.concatenate([np.zeros(-len(taps) % _TAPS_A_PASS), taps[::-1]])
    samples = np.zeros((len(signal) + len(padded) + len(taps) - 2, 2))
    samples[len(padded) - 1 :][: len(signal)] = signal
    return _correlate(samples.ravel(), padded).reshape(-1, 2)


def fir(signal: Ints, taps: Ints, shift: int = 0, bits: int = 62) -> Ints:
    """The convolution, rounded by `shift` and saturated at `bits`.

    Its sums are exact: doubles are faster than integers, and none here passes 2**53.
    """
    return _narrow(convolve(signal, taps).ravel(), shift, bits).reshape(-1, 2)


@njit(cache=True)
def _narrow(sums: Floats, shift: int, bits: int) -> Ints:
    narrowed = np.empty(len(sums), np.int64)
    for index in range(len(sums)):
        narrowed[index] = saturate(round_shift(int(sums[index]), shift), bits)
    return narrowed


@njit(cache=True, fastmath={"contract"})
def _correlate(interleaved: Floats, taps: Floats) -> Floats:
    """Several times as fast as `np.convolve`, which starts a dot product for each output."""
    sums = np.zeros(len(interleaved) - 2 * (len(taps) - 1))
    for start in range(0, len(sums), _OUTPUTS_A_PASS):
        block = sums[start : start + _OUTPUTS_A_PASS]
        for first in range(0, len(taps), _TAPS_A_PASS):
            window = interleaved[start + 2 * first :]
            t0, t1, t2, t3, t4, t5, t6, t7 = taps[first : first + _TAPS_A_PASS]
            for n in range(len(block)):
                early = (
                    t0 * window[n] + t1 * window[n + 2] + t2 * window[n + 4] + t3 * window[n + 6]
                )
                late = t4 * window[n + 8] + t5 * window[n + 10] + t6 * window[n + 12]
                block[n] += early + (late + t7 * window[n + 14])
    return sums
