"""The tracker of `decode.tracker`, with the same delay and no rounding."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..formats import TRACKING_DELAY
from ..lib.arrays import Complexes, Floats, to_complex


class Tracker(NamedTuple):
    filtered: Complexes
    gains: Complexes
    step_size: float


def start_tracker(filtered: Floats, feedback: Floats, loop_gain: float = 0) -> Tracker:
    mean_magnitudes = 2 * np.sqrt(2 / np.pi) * np.linalg.norm(feedback)
    gains = np.ones(len(filtered) + TRACKING_DELAY, np.complex128)
    return Tracker(to_complex(filtered), gains, float(loop_gain / mean_magnitudes))


@njit(cache=True, inline="always")
def corrected(tracker: Tracker, chip: int) -> tuple[float, float]:
    sample = tracker.filtered[chip] * tracker.gains[chip]
    return sample.real, sample.imag


@njit(cache=True, inline="always")
def update(tracker: Tracker, chip: int, residual_i: float, residual_q: float) -> None:
    residual = complex(residual_i, residual_q)
    predicted = tracker.filtered[chip] - residual
    slope = residual * complex(np.sign(predicted.real), -np.sign(predicted.imag))
    later = chip + TRACKING_DELAY
    moved = tracker.gains[later - 1] - tracker.step_size * slope
    # A loop that has lost the signal must not run off to infinity.
    tracker.gains[later] = moved if abs(moved.real) + abs(moved.imag) < 4 else 1
