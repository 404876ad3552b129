"""Band-limited interpolation between samples."""

import math
from functools import cache

import numpy as np
from numba import njit

from ..lib.arrays import Complexes, Floats

_REACH = 12
_PHASES = 256
_KAISER_BETA = 9.5
_TAPS_A_PASS = 6
_SHORTEST_RUN, _LONGEST_RUN = 16, 512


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
        values = np.empty(count, np.complex128)
        times = (self._start, self._step, self._given, self._first)
        _interpolate(held.view(np.float64), *times, _kernels(self.reach), values)
        self._given += count
        next_time = self._start + self._step * self._given - self._first
        used = min(int(next_time) - self.reach, len(held))
        self._held, self._first = held[used:].copy(), self._first + used
        return values


@cache
def _kernels(reach: int) -> Floats:
    """A Kaiser-windowed sinc, one row for each fraction of a sample from 0 to 1."""
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    spans = (np.arange(1 - reach, reach + 1) - fractions) / reach
    kernels = np.sinc(_REACH * spans) * np.i0(_KAISER_BETA * np.sqrt(1 - spans**2))
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True, fastmath={"contract"})
def _interpolate(
    rails: Floats,
    start: float,
    step: float,
    given: int,
    first: int,
    kernels: Floats,
    values: Complexes,
) -> None:
    """With a step near 1, long runs of values lie between the same two kernels."""
    taps, done = kernels.shape[1], 0
    shares, sums = np.empty(2 * _LONGEST_RUN), values.view(np.float64)
    while done < len(values):
        place = (start + step * (given + done) - first) * _PHASES
        whole, phase = divmod(int(place), _PHASES)
        share, drift = place - int(place), (step - 1) * _PHASES
        room = (1 - share if drift > 0 else share) / max(abs(drift), 1e-12)
        run = min(int(room) + 1, len(values) - done, _LONGEST_RUN)
        before, after = kernels[phase], kernels[phase + 1]
        window = rails[2 * (whole + 1 - taps // 2) :]
        if run < _SHORTEST_RUN or taps % _TAPS_A_PASS:
            real = imag = 0.0
            for tap in range(taps):
                weight = before[tap] + share * (after[tap] - before[tap])
                real += weight * window[2 * tap]
                imag += weight * window[2 * tap + 1]
            values[done] = complex(real, imag)
            done += 1
            continue
        for index in range(2 * run):
            shares[index] = share + drift * (index >> 1)
        _filter_run(window, before, after, shares, sums[2 * done : 2 * (done + run)])
        done += run


@njit(cache=True, fastmath={"contract"})
def _filter_run(rails: Floats, before: Floats, after: Floats, shares: Floats, sums: Floats) -> None:
    """The loop over outputs is innermost, and takes six taps at once, so that it vectorizes."""
    sums[:] = 0
    for first in range(0, len(before), _TAPS_A_PASS):
        a0, a1, a2, a3, a4, a5 = before[first : first + _TAPS_A_PASS]
        b0, b1, b2, b3, b4, b5 = after[first : first + _TAPS_A_PASS]
        x = rails[2 * first :]
        for n in range(len(sums)):
            x0, x1, x2, x3, x4, x5 = x[n], x[n + 2], x[n + 4], x[n + 6], x[n + 8], x[n + 10]
            early = a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3 + a4 * x4 + a5 * x5
            late = b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3 + b4 * x4 + b5 * x5
            sums[n] += early + shares[n] * (late - early)
