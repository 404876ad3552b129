"""Band-limited interpolation between samples."""

from functools import cache

import numpy as np
from numba import njit

from ..arrays import Complexes, Floats

_REACH = 12
_PHASES = 256
_FINE = 1 << 24  # times are resolved to this fraction of a sample
_KAISER_BETA = 9.5


def reach(step: float) -> int:
    """How many samples to each side of a time bear on the value there."""
    return round(_REACH * max(step, 1))


def resample(signal: Complexes, start: float, step: float, count: int) -> Complexes:
    """The signal at the times start, start + step, ..., counted in samples. It is zero outside.

    The error is under -80 dB up to 0.35 of the lower of the two sample rates, and so is whatever
    would fold into that band. The modem's signal ends at 0.34.
    """
    margin = reach(step)
    return _interpolate(np.pad(signal, 2 * margin), start + margin, step, count, _kernels(margin))


@cache
def _kernels(margin: int) -> Floats:
    """A Kaiser-windowed sinc, one row for each fraction of a sample from 0 to 1."""
    fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
    spans = (np.arange(1 - margin, margin + 1) - fractions) / margin
    kernels = np.sinc(_REACH * spans) * np.i0(_KAISER_BETA * np.sqrt(1 - spans**2))
    return kernels / kernels.sum(axis=1, keepdims=True)


@njit(cache=True)
def _interpolate(
    padded: Complexes, start: float, step: float, count: int, kernels: Floats
) -> Complexes:
    taps = kernels.shape[1]
    values = np.zeros(count, np.complex128)
    for index in range(count):
        whole, fraction = divmod(int(np.floor((start + index * step) * _FINE)), _FINE)
        if 0 <= whole < len(padded) - taps:
            phase, blend = divmod(fraction, _FINE // _PHASES)
            share = blend * _PHASES / _FINE
            before, after, window = kernels[phase], kernels[phase + 1], padded[whole + 1 :]
            real = imag = 0.0
            for tap in range(taps):
                weight = before[tap] + share * (after[tap] - before[tap])
                real += weight * window[tap].real
                imag += weight * window[tap].imag
            values[index] = complex(real, imag)
    return values
