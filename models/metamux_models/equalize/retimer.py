"""Following the transmitter's clock: reading the signal between its samples."""

from functools import cache

import numpy as np
from numba import njit

from ..formats import TIMING_FRACTION_BITS, WORD_BITS
from ..lib.arrays import Floats, Ints
from ..lib.fixed import narrow

TAPS = 4  # on the sample before a time, and the three after that
TAP_SHIFT = 12
_BAND = 0.3  # cycles a sample; little of the signal lies beyond


@cache
def retimer_weights() -> Floats:
    """A row for each fraction of a sample. The main lobe must pass far more exactly than the
    sidelobes, so each row is exact for a straight line, and fits the rest by least squares."""
    places, tones = np.arange(TAPS) - 1, np.linspace(-_BAND, _BAND, 61)[:, None]
    line = np.stack([np.ones(TAPS), places])
    rows = []
    for fraction in np.arange(1 << TIMING_FRACTION_BITS) / (1 << TIMING_FRACTION_BITS):
        waves = np.exp(2j * np.pi * tones * (places - fraction))
        system = np.block([[(waves.conj().T @ waves).real, line.T], [line, np.zeros((2, 2))]])
        rows.append(np.linalg.solve(system, [*waves.sum(axis=0).real, 1, fraction])[:TAPS])
    return np.array(rows)


@cache
def retimer_taps() -> Ints:
    """Rounding the running sums keeps the gain at DC exactly 1."""
    sums = np.rint(np.cumsum(retimer_weights(), axis=1) * 2**TAP_SHIFT).astype(np.int64)
    return np.diff(sums, prepend=0)


@njit(cache=True)
def retime(samples: Floats, taps: Ints, timing: int, start: int, stop: int, out: Floats) -> None:
    """out[rail, n] is the signal `timing` after sample n, for n from `start` up to `stop`."""
    whole, fraction = timing >> TIMING_FRACTION_BITS, timing & (len(taps) - 1)
    t0, t1, t2, t3 = taps[fraction].astype(np.float64)
    for rail in range(2):
        retimed = out[rail, start:stop]
        if timing == 0:  # as it is at a frame's start, which has no sample before it
            retimed[:] = samples[rail, start:stop]
            continue
        near = samples[rail, start + whole - 1 :]
        for n in range(len(retimed)):
            total = t0 * near[n] + t1 * near[n + 1] + t2 * near[n + 2] + t3 * near[n + 3]
            retimed[n] = narrow(total, TAP_SHIFT, WORD_BITS)
