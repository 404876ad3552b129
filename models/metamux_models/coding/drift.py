"""Gain, phase and timing through a frame, from the equalizer's soft decisions."""

from functools import cache

import numpy as np

from ..frame import PILOT_PERIOD
from ..lib.arrays import Floats
from ..transmit.interpolator import ROLL_OFF
from .arrays import Pairs, Singles, kernel
from .curves import CELL, Curve, cell_frequencies, hats

_NODES = 17
# What is expected of each: its error at the pilots, and its steady drift and random walk over a
# frame. In nepers, radians and chips.
_GAIN, _PHASE, _TIMING = (1.0, 0.05, 0.02), (0.03, 1.0, 0.12), (0.01, 0.3, 0.003)
_TURNS = np.linspace(-5, 5, 127)  # of the carrier over a frame, that are searched; in radians
_USUAL_TURN, _SLIGHT_TURN = 0.5, 0.15
_REACH, _STEPS = 6, 128  # of the interpolator: chips to each side, and delays in a chip
_MOST_DELAY = 2
# Timing is followed this much further into the frame each round, or its end might lock a chip off.
_ADVANCE = 0.25
# A raised cosine's slope, one to three chips from its centre.
_SLOPE = tuple(
    np.float32((-1) ** lag / lag * np.cos(np.pi * ROLL_OFF * lag) / (1 - (2 * ROLL_OFF * lag) ** 2))
    for lag in (1, 2, 3)
)


class Drift:
    """`samples` has a row a frame, of whole cells, that begins right after the pilots."""

    def __init__(self, samples: Pairs) -> None:
        frames, cells = len(samples), samples.shape[1] // CELL
        margin = np.zeros((frames, _REACH + _MOST_DELAY), np.complex64)
        self._samples = np.hstack([margin, samples, margin])
        self._followed = 0
        self._gain, self._phase, self._timing = (
            Curve(frames, *_model(cells, sizes)) for sizes in (_GAIN, _PHASE, _TIMING)
        )

    def corrected(self) -> Pairs:
        """The samples, with all that is known so far undone."""
        curves = (
            self._gain.values - self._gain.values[:, :1],
            self._phase.values,
            self._timing.values,
        )
        return _correct(self._samples.view(np.float32), *curves, _interpolators())

    def search(self, estimates: Pairs) -> bool:
        """Find the carrier that the pilots left, from the chips' fourth power. A loop would not
        pull in from an eighth of a turn. Returns whether there was any to speak of."""
        quartics = _quartics(estimates)
        turned = _turned(quartics.shape[1])
        spread = np.sum(np.abs(np.diff(quartics)) ** 2, axis=1, keepdims=True) / 4
        evidence = np.maximum((quartics @ turned).real, 0) ** 2 / (2 * spread + 1e-20)
        turns = _TURNS[np.argmax(evidence - np.abs(_TURNS) / _USUAL_TURN, axis=1)]
        if np.abs(turns).max() <= _SLIGHT_TURN:
            return False
        self._phase.add(turns[:, None] * _node_times(quartics.shape[1]))
        return True

    def follow(self, means: Pairs, variance: Floats, pulls: Pairs, precisions: Floats) -> None:
        """`means` serve as pilots, which are off by `variance`. `pulls` is the log-likelihood's
        slope in each chip, and `precisions` its curvature in each cell of the spectrum."""
        along, across, early, power, pull_power = _correlate(
            means.view(np.float32), pulls.view(np.float32)
        )
        precision = precisions.mean(axis=1, keepdims=True)
        information = power * precision
        # What the means miss is scaled too, so the pulls' size also tells of the gain.
        missed = variance[:, None] * (power > 0)
        louder = along + missed * (pull_power - 2 * CELL * precision)
        certainty = information + 4 * CELL * (missed * precision) ** 2
        # Only its change is followed: the pilots set the level better than damped means can.
        level = louder.sum(axis=1, keepdims=True) / (certainty.sum(axis=1, keepdims=True) + 1e-9)
        # Half steps, since the means answer an error of gain with the opposite one.
        self._gain.step(louder - level * certainty, 2 * certainty, limit=0.2)
        self._phase.step(across, information, limit=0.3)
        steepness = precisions @ _slope_gain(precisions.shape[1]) / precisions.shape[1]
        self._followed += 1
        near = np.arange(len(early[0])) < self._followed * _ADVANCE * len(early[0])
        self._timing.step(early * near, power * near * steepness[:, None], limit=0.4)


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
    times = _node_times(cells) @ _model(cells, _PHASE)[0]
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


@kernel
def _correct(rails: Singles, gain: Floats, phase: Floats, delay: Floats, filters: Singles) -> Pairs:
    frames, cells = gain.shape
    result, sums = np.empty((frames, cells * CELL), np.complex64), np.empty(2 * CELL, np.float32)
    for frame in range(frames):
        for cell in range(cells):
            steps = int((delay[frame, cell] + _MOST_DELAY) * _STEPS + 0.5)
            whole, fraction = divmod(min(max(steps, 0), 2 * _MOST_DELAY * _STEPS - 1), _STEPS)
            for n in range(2 * CELL):
                sums[n] = 0
            for tap in range(2 * _REACH):
                weight, first = (
                    filters[fraction, tap],
                    np.uint64(2 * (cell * CELL + whole + tap + 1)),
                )
                for n in range(2 * CELL):
                    sums[n] += weight * rails[frame, first + np.uint64(n)]
            factor = np.complex64(np.exp(complex(-gain[frame, cell], -phase[frame, cell])))
            first = np.uint64(cell * CELL)
            for n in range(CELL):
                value = np.complex64(complex(sums[2 * n], sums[2 * n + 1]))
                result[frame, first + np.uint64(n)] = factor * value
    return result


@kernel
def _quartics(estimates: Pairs) -> Pairs:
    """Each cell's sum of fourth powers. A divisor keeps a few large errors from ruling it."""
    sums = np.empty((len(estimates), estimates.shape[1] // CELL), np.complex64)
    for frame in range(sums.shape[0]):
        for cell in range(sums.shape[1]):
            real = imag = np.float32(0)
            for n in range(CELL):
                value = estimates[frame, np.uint64(cell * CELL + n)]
                quartic = (value * value) * (value * value)
                divisor = np.float32(1) + value.real * value.real + value.imag * value.imag
                real, imag = real + quartic.real / divisor, imag + quartic.imag / divisor
            sums[frame, cell] = complex(real, imag)
    return sums


@kernel
def _correlate(means: Singles, pulls: Singles) -> Floats:
    """For each cell: the pulls along the means, across them, and against their slope in time; and
    the energies of means and pulls. The last cell holds only the pulse's tail."""
    frames, cells = len(means), means.shape[1] // (2 * CELL)
    sums = np.zeros((5, frames, cells))
    for frame in range(frames):
        for cell in range(1, cells - 1):
            mean, pull = means[frame, 2 * CELL * cell - 6 :], pulls[frame, 2 * CELL * cell :]
            along = across = early = power = pull_power = np.float32(0)
            for n in range(2 * CELL):
                slope = _SLOPE[0] * (mean[n + 4] - mean[n + 8])
                slope += _SLOPE[1] * (mean[n + 2] - mean[n + 10])
                slope += _SLOPE[2] * (mean[n] - mean[n + 12])
                along += mean[n + 6] * pull[n]
                early -= slope * pull[n]
                power += mean[n + 6] * mean[n + 6]
                pull_power += pull[n] * pull[n]
            for n in range(CELL):
                across += mean[2 * n + 6] * pull[2 * n + 1] - mean[2 * n + 7] * pull[2 * n]
            sums[0, frame, cell], sums[1, frame, cell] = along, across
            sums[2, frame, cell], sums[3, frame, cell] = early, power
            sums[4, frame, cell] = pull_power
    return sums
