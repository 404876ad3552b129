"""Band-limited interpolation between samples."""

import math
from functools import cache

import numpy as np
from numba import njit

from ..lib.arrays import Complexes, Floats

_REACH = 12
_PHASES = 256
_KAISER_BETA = 9.5


class Resampler:
    """Gives a signal's values at the times start, start + step, ..., counted in its samples.

    The signal is zero before its first sample. How it is cut into blocks changes no value. The
    error is under -80 dB up to 0.35 of the lower of the two sample rates, and so is whatever
    would fold into that band. The modem's signal ends at 0.34.
    """

    def __init__(self, start: float, step: float) -> None:
        self.reach = round(_REACH * max(step, 1))  # samples to each side that bear on a value
        self._start, self._step, self._given = start, step, 0
        self._first = min(math.floor(start) - self.reach, 0)  # the time of the first sample held
        self._held = np.zeros(-self._first, np.complex128)

    def push(self, signal: Complexes, limit: int | None = None) -> Complexes:
        """The values that these further samples complete. Any past `limit` wait for next time."""
        held = np.concatenate([self._held, signal])
        last_time = self._first + len(held) - self.reach - 1
        count = max(math.ceil((last_time - self._start) / self._step) - self._given, 0)
        count = count if limit is None else min(count, limit)
        times = self._start + self._step * np.arange(self._given, self._given + count + 1)
        times -= self._first
        used = min(int(times[-1]) - self.reach, len(held))
        self._held, self._first, self._given = held[used:], self._first + used, self._given + count
        return _interpolate(held, times[:-1], _kernels(self.reach))


@cache
def _kernels(reach: int) -> Floats:
    """A Kaiser-windowed sinc, one row for each fraction of a sample from 0 to 1."""
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    spans = (np.arange(1 - reach, reach + 1) - fractions) / reach
    kernels = np.sinc(_REACH * spans) * np.i0(_KAISER_BETA * np.sqrt(1 - spans**2))
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True)
def _interpolate(signal: Complexes, times: Floats, kernels: Floats) -> Complexes:
    taps = kernels.shape[1]
    values = np.empty(len(times), np.complex128)
    for index, time in enumerate(times):
        whole, phase = divmod(int(time * _PHASES), _PHASES)
        share = time * _PHASES - int(time * _PHASES)
        before, after, window = kernels[phase], kernels[phase + 1], signal[whole + 1 - taps // 2 :]
        real = imag = 0.0
        for tap in range(taps):
            weight = before[tap] + share * (after[tap] - before[tap])
            real += weight * window[tap].real
            imag += weight * window[tap].imag
        values[index] = complex(real, imag)
    return values
