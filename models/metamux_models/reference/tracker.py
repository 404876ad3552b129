"""The tracker of `decode.tracker`, with the same delay and no rounding."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..decode.tracker import DRIFT_SHIFT
from ..filters import mean_magnitudes
from ..formats import TIMING_BLOCK, TRACKING_DELAY
from ..lib.arrays import Complexes, Floats, to_complex


class Tracker(NamedTuple):
    filtered: Complexes
    gains: Complexes  # on each sample, and on its conjugate
    memory: Complexes  # the phase's drift in a chip, and the residual of the chip before
    timing_errors: Floats
    step_size: float


def start_tracker(filtered: Floats, feedback: Floats, loop_gain: float = 0) -> Tracker:
    gains, memory = np.tile([1, 0j], (len(filtered) + TRACKING_DELAY, 1)), np.zeros(2, complex)
    timing_errors = np.zeros(len(filtered) // TIMING_BLOCK + 1)
    step_size = loop_gain / mean_magnitudes(feedback)
    return Tracker(to_complex(filtered), gains, memory, timing_errors, step_size)


@njit(cache=True, inline="always")
def corrected(tracker: Tracker, chip: int) -> tuple[float, float]:
    sample = tracker.filtered[chip]
    sample = sample * tracker.gains[chip, 0] + sample.conjugate() * tracker.gains[chip, 1]
    return sample.real, sample.imag


@njit(cache=True, inline="always")
def update(tracker: Tracker, chip: int, residual_i: float, residual_q: float) -> None:
    if not tracker.step_size:
        return
    residual, memory = complex(residual_i, residual_q), tracker.memory
    signs, later = _signs(tracker.filtered[chip] - residual), chip + TRACKING_DELAY
    slope = tracker.step_size * residual * signs.conjugate()
    gain = tracker.gains[later - 1, 0] - slope - 1j * memory[0]
    image = tracker.gains[later - 1, 1] - tracker.step_size / 2 * residual * signs
    memory[0] += 2 * slope.imag / 2**DRIFT_SHIFT
    # A loop that has lost the signal must not run off to infinity.
    if abs(gain) + abs(image) < 4:
        tracker.gains[later, 0], tracker.gains[later, 1] = gain, image
    if chip >= 2:
        rises = _signs(tracker.filtered[chip] - tracker.filtered[chip - 2])
        tracker.timing_errors[chip // TIMING_BLOCK] += (memory[1] * rises.conjugate()).real
    memory[1] = residual


@njit(cache=True, inline="always")
def _signs(value: complex) -> complex:
    return complex(np.sign(value.real), np.sign(value.imag))
