"""What `train.program` learns from the pilots, in floating point and with exact solutions."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import convolution_matrix

from ..acquire.timing import EQUALIZER_TAPS
from ..acquire.training import COARSE_LAG, estimator_matrix, training_signal
from ..filters import sturdy_above_db
from ..frame import PILOT_PERIOD
from ..lib.arrays import Complexes, Floats
from ..settings import Link
from ..train.program import FIRST_ROW, MAIN_ROW, ROWS
from ..train.tables import BLOCKS, FIRST_LAG, channel_basis

# Keeps the weights finite where the response has nothing to invert.
_REGULARIZATION = 1e-3
# What is known beforehand, against what the window would show of a fault that it saw whole.
_IMAGE_PRIOR, _OFFSET_PRIOR = 1 / 512, 1 / 8
_FAINT_IMAGE = 10 ** (-51 / 10)


class Training(NamedTuple):
    """As `train.trainer.Training`. The step is in turns, and the weights give unit RMS."""

    power: float
    carrier_step: float
    image: complex
    offset: complex
    weights: Complexes
    sturdy: bool

    def correct(self, samples: Complexes, lead: int = 0) -> Complexes:
        turns = self.carrier_step * (np.arange(len(samples)) - lead)
        return (samples - self.image * samples.conj() - self.offset) * np.exp(-2j * np.pi * turns)


def train(link: Link, window: Complexes) -> Training:
    signal, basis, estimator = _tables(link)
    power = float(np.mean(np.abs(window[2 * PILOT_PERIOD :: 2]) ** 2))
    step, wiped = 0.0, window[::2] * np.sign(signal)
    for lag in (FIRST_LAG, COARSE_LAG):
        step = _nearest_step(np.vdot(wiped[:-lag], wiped[lag:]), 2 * lag, step)
    step = _step_over_a_period(window, step)

    image, offset = _image_and_offset(window, step, basis)
    step = _step_over_a_period(window - image * window.conj() - offset, step)
    found = Training(power, step, image, offset, np.zeros(0, complex), False)
    period, inverse = found.correct(window).reshape(2, PILOT_PERIOD, 2)
    weights = _zero_forcing((estimator.T @ (period - inverse)).ravel() / (2 + 2j))
    noise = np.mean(np.abs(np.diff(period + inverse, axis=0)) ** 2) / 4
    sturdy = noise * 10 ** (sturdy_above_db(link) / 10) < power / np.mean(signal**2)
    return found._replace(weights=weights, sturdy=bool(sturdy))


@lru_cache(maxsize=8)
def _tables(link: Link) -> tuple[Floats, Floats, Floats]:
    return training_signal(link), channel_basis(link), estimator_matrix(link)


def _nearest_step(turn: complex, lag: int, rough: float) -> float:
    return rough + float(np.angle(turn * np.exp(-2j * np.pi * rough * lag))) / (2 * np.pi * lag)


def _step_over_a_period(window: Complexes, rough: float) -> float:
    return _nearest_step(-np.vdot(*window.reshape(2, -1)), len(window) // 2, rough)


def _image_and_offset(window: Complexes, step: float, basis: Floats) -> tuple[complex, complex]:
    turning = np.exp(-2j * np.pi * step * np.arange(len(window)))
    means = (turning * [window, window.conj(), np.ones(len(window))]).reshape(3, BLOCKS, -1).mean(2)
    signal, *faults = means - means @ basis.T @ basis / BLOCKS
    priors = BLOCKS * np.array([_IMAGE_PRIOR * np.var(window) + 1e-9, _OFFSET_PRIOR])
    gram, seen = np.conj(faults) @ np.transpose(faults) + np.diag(priors), np.conj(faults) @ signal
    image = np.linalg.solve(gram, seen)[0]
    image *= min(abs(image) ** 2 / _FAINT_IMAGE, 1)
    return image, (seen[1] - gram[1, 0] * image) / gram[1, 1]


def _zero_forcing(response: Complexes) -> Complexes:
    """With the gain at DC made exact."""
    combined = convolution_matrix(response, EQUALIZER_TAPS)[::2]
    rows = combined[FIRST_ROW:][:ROWS]
    loading = _REGULARIZATION * np.vdot(response, response).real + 1e-12
    wanted = np.eye(ROWS)[MAIN_ROW - FIRST_ROW]
    weights = rows.conj().T @ np.linalg.solve(rows @ rows.conj().T + loading * np.eye(ROWS), wanted)
    return np.asarray(weights / ((combined @ weights).sum() or 1))
