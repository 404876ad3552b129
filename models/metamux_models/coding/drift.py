"""Gain, phase and timing through a frame, from the equalizer's soft decisions."""

from functools import cache

import numpy as np
from numba import njit

from ..frame import PILOT_PERIOD
from ..lib.arrays import Floats
from ..transmit.interpolator import ROLL_OFF
from .arrays import Pairs, Singles
from .curves import CELL, Curve, cell_frequencies, hats

_NODES = 17
# What is expected of each: its error at the pilots, and its steady drift and random walk over a
# frame. In nepers, radians and chips.
_GAIN, _PHASE, _TIMING = (0.05, 0.03, 0.03), (0.03, 1.0, 0.12), (0.01, 0.15, 0.003)
_TURNS = np.linspace(-5, 5, 251)  # of the carrier over a frame, that are searched; in radians
_USUAL_TURN = 0.5
_REACH, _STEPS = 6, 128  # of the interpolator: chips to each side, and delays in a chip
_MOST_DELAY = 2
# A raised cosine's slope, one to three chips from its centre.
_SLOPE = tuple(
    np.float32((-1) ** lag / lag * np.cos(np.pi * ROLL_OFF * lag) / (1 - (2 * ROLL_OFF * lag) ** 2))
    for lag in (1, 2, 3)
)


class Drift:
    """`samples` has a row a frame, of whole cells, that begins right after the pilots."""

    def __init__(self, samples: Pairs) -> None:
        frames, cells = len(samples), samples.shape[1] // CELL
        self._samples = np.pad(samples, ((0, 0), (_REACH + _MOST_DELAY,) * 2))
        self._gain, self._phase, self._timing = (
            Curve(frames, *_model(cells, sizes)) for sizes in (_GAIN, _PHASE, _TIMING)
        )

    def corrected(self) -> Pairs:
        """The samples, with all that is known so far undone."""
        factors = np.exp(-self._gain.values - 1j * self._phase.values).astype(np.complex64)
        delays = np.clip(self._timing.values, -_MOST_DELAY, _MOST_DELAY - 1 / _STEPS) + _MOST_DELAY
        steps = np.rint(delays * _STEPS).astype(np.int64)
        return _correct(self._samples.view(np.float32), factors, steps, _interpolators())

    def search(self, estimates: Pairs) -> None:
        """Find the carrier that the pilots left, from the chips' fourth power. A loop would not
        pull in from beyond an eighth of a turn."""
        quartics = _quartics(estimates)
        turned = _turned(quartics.shape[1])
        spread = np.sum(np.abs(np.diff(quartics)) ** 2, axis=1, keepdims=True) / 4
        evidence = np.maximum((quartics @ turned).real, 0) ** 2 / (2 * spread + 1e-20)
        turns = _TURNS[np.argmax(evidence - np.abs(_TURNS) / _USUAL_TURN, axis=1)]
        self._phase.weights += turns[:, None] * _node_times(quartics.shape[1])

    def follow(self, means: Pairs, pulls: Pairs, precisions: Floats) -> None:
        """`means` serve as pilots. `pulls` is the log-likelihood's slope in each chip, and
        `precisions` its curvature in each cell of the spectrum."""
        along, across, early, power = _correlate(means.view(np.float32), pulls.view(np.float32))
        information = power * precisions.mean(axis=1, keepdims=True)
        self._gain.step(along, information, limit=0.2)
        self._phase.step(across, information, limit=0.3)
        steepness = precisions @ _slope_gain(precisions.shape[1]) / precisions.shape[1]
        self._timing.step(early, power * steepness[:, None], limit=0.2)


def _node_times(cells: int) -> Floats:
    """In frames, from the middle of the pilots."""
    return np.linspace(0, 1, _NODES) + PILOT_PERIOD / (cells * CELL)


@cache
def _model(cells: int, sizes: tuple[float, float, float]) -> tuple[Floats, Floats]:
    (start, drift, walk), times = sizes, _node_times(cells)
    covariance = start**2 + drift**2 * np.outer(times, times)
    covariance += walk**2 * np.minimum.outer(times, times)
    basis = hats((np.arange(cells) + 0.5) / cells, np.linspace(0, 1, _NODES))
    return basis, np.linalg.inv(covariance)


@cache
def _turned(cells: int) -> Pairs:
    times = _model(cells, _PHASE)[0] @ _node_times(cells)
    return -np.exp(-4j * np.outer(times, _TURNS)).astype(np.complex64)  # (1 + j)**4 is negative


@cache
def _slope_gain(cells: int) -> Floats:
    angles = 2 * np.pi * np.outer(cell_frequencies(cells), (1, 2, 3))
    return np.asarray((2 * np.sin(angles) @ _SLOPE) ** 2)


@cache
def _interpolators() -> Singles:
    """A filter for each fraction of a chip. At one sample a chip, a late raised cosine has lost
    some of the band's edge to aliasing. These undo its phase alone, so noise stays as it was."""
    frequencies, delays = np.fft.rfftfreq(256), np.arange(_STEPS)[:, None] / _STEPS
    nearest = np.rint(delays)
    alias = np.sin(np.pi / 2 * np.clip((frequencies - 0.5) / ROLL_OFF + 0.5, 0, 1)) ** 2
    folded = 1 - alias + alias * np.exp(-2j * np.pi * (delays - nearest))
    phases = np.angle(folded) + 2 * np.pi * frequencies * delays
    taps = np.fft.irfft(np.exp(-1j * phases))[:, np.arange(-_REACH + 1, _REACH + 1)]
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@njit(cache=True, nogil=True, fastmath=True)
def _correct(rails: Singles, factors: Pairs, steps: np.ndarray, filters: Singles) -> Pairs:
    frames, cells = factors.shape
    result, sums = np.empty((frames, cells * CELL), np.complex64), np.empty(2 * CELL, np.float32)
    for frame in range(frames):
        for cell in range(cells):
            whole, fraction = divmod(steps[frame, cell], _STEPS)
            for n in range(2 * CELL):
                sums[n] = 0
            for tap in range(2 * _REACH):
                weight, first = (
                    filters[fraction, tap],
                    np.uint64(2 * (cell * CELL + whole + tap + 1)),
                )
                for n in range(2 * CELL):
                    sums[n] += weight * rails[frame, first + np.uint64(n)]
            factor, first = factors[frame, cell], np.uint64(cell * CELL)
            for n in range(CELL):
                value = np.complex64(complex(sums[2 * n], sums[2 * n + 1]))
                result[frame, first + np.uint64(n)] = factor * value
    return result


def _quartics(estimates: Pairs) -> Pairs:
    """Dividing by the power keeps a few large errors from ruling the sum."""
    squares = estimates * estimates
    quartics = squares * squares * (1 / (np.abs(squares) + np.float32(1)))
    return quartics.reshape(len(estimates), -1, CELL).sum(axis=2)


@njit(cache=True, nogil=True, fastmath=True)
def _correlate(means: Singles, pulls: Singles) -> Floats:
    """For each cell: the pulls along the means, across them, and against their slope in time; and
    the means' energy. The last cell holds only the pulse's tail."""
    frames, cells = len(means), means.shape[1] // (2 * CELL)
    sums = np.zeros((4, frames, cells))
    for frame in range(frames):
        for cell in range(1, cells - 1):
            mean, pull = means[frame, 2 * CELL * cell - 6 :], pulls[frame, 2 * CELL * cell :]
            along = across = early = power = np.float32(0)
            for n in range(2 * CELL):
                slope = _SLOPE[0] * (mean[n + 4] - mean[n + 8])
                slope += _SLOPE[1] * (mean[n + 2] - mean[n + 10])
                slope += _SLOPE[2] * (mean[n] - mean[n + 12])
                along += mean[n + 6] * pull[n]
                early -= slope * pull[n]
                power += mean[n + 6] * mean[n + 6]
            for n in range(CELL):
                across += mean[2 * n + 6] * pull[2 * n + 1] - mean[2 * n + 7] * pull[2 * n]
            sums[0, frame, cell], sums[1, frame, cell] = along, across
            sums[2, frame, cell], sums[3, frame, cell] = early, power
    return sums
