"""What the equalizer measures over frequency: the noise, and the response that is left over."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..frame import PILOT_PERIOD
from ..lib.arrays import Floats
from .arrays import Pairs
from .curves import CELL, Curve, cell_frequencies, hats

# Close together near the main lobe, where phase noise makes the spectrum steep.
_NODES = np.array([0.012, 0.025, 0.045, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32, 0.39, 0.45])
_ROUGHNESS = 0.3  # expected change of the noise's logarithm from node to node
_SPUR = 3.5  # standard deviations by which a cell must stand out to get a level of its own
_LEAST_NOISE = 1e-9
_VARIANCE_DOUBT = 0.1  # of the decoder's own figure, relative
_RESPONSE_REACH = 6  # chips
_BEST_TRAINING = 300  # the signal to noise ratio beyond which pilots train no better


class Sums(NamedTuple):
    """Over each cell's bins. G is the pulse's power there, P the prediction, R what the prediction
    leaves of the samples, and W the inverse of the variance that R is expected to have."""

    weight: Floats  # W
    weight_squared: Floats  # W W
    error: Floats  # W |R|^2
    weighted_error: Floats  # W W |R|^2
    along: Floats  # W Re(R P*)
    across: Floats  # W Im(R P*)
    predicted: Floats  # W |P|^2


def scale_change(sums: Sums) -> Floats:
    """The factor that makes the means fit best. Damping shrinks them."""
    return np.clip(1 + sums.along.sum(axis=1) / (sums.predicted.sum(axis=1) + 1), 0.5, 2)


def variance_change(sums: Sums, noise: Floats) -> Floats:
    """The factor by which the means are further off than assumed. Where the pulse is strong, the
    residual shows that better than the decoder knows it."""
    score = sums.error - CELL - noise * (sums.weighted_error - sums.weight)
    information = CELL - 2 * noise * sums.weight + noise**2 * sums.weight_squared
    return np.clip(1 + score.sum(axis=1) / (information.sum(axis=1) + _VARIANCE_DOUBT**-2), 0.5, 2)


class Noise:
    """The frames of a codeword share a smooth spectrum. Each has its own level and its own spurs.

    density: for each frame and cell, as the variance of white noise on a rail.
    """

    def __init__(self, levels: Floats, cells: int) -> None:
        self._levels = np.maximum(levels, _LEAST_NOISE)[:, None]
        self._shape = Curve(1, *_noise_model(cells))
        self.density = np.repeat(self._levels, cells, axis=1)

    def measure(self, sums: Sums) -> None:
        """One step towards the most likely spectrum. The pulse's nulls count most."""
        certainty = sums.weight_squared
        seen = self.density + (sums.weighted_error - sums.weight) / certainty
        smooth = self._levels * np.exp(self._shape.values)
        score, information = (seen - smooth) * smooth * certainty, smooth**2 * certainty
        change = score.sum(axis=1, keepdims=True) / information.sum(axis=1, keepdims=True)
        self._levels = np.maximum(self._levels * np.clip(1 + change, 0.1, 10), _LEAST_NOISE)
        score -= change * information
        self._shape.step(score.sum(axis=0)[None], information.sum(axis=0)[None], limit=1.0)
        smooth = self._levels * np.exp(self._shape.values)
        self.density = np.where(seen > smooth + _SPUR / np.sqrt(certainty), seen, smooth)


class Response:
    """The error of the receiver's own equalizer, which had only the pilots to learn from.

    It colours signal and noise alike, so the samples' power says much of its magnitude.
    """

    def __init__(self, gain: Floats, density: Floats) -> None:
        basis, usual = _response_basis(len(gain)), density.mean(axis=0)
        trained = 2 * 2 * PILOT_PERIOD / len(gain) * np.minimum(gain / usual, _BEST_TRAINING)
        prior = (basis * trained) @ basis.T + 10 * np.eye(len(basis))
        self._magnitude, self._phase = (Curve(len(density), basis, prior) for _ in range(2))

    def inverse(self) -> Pairs:
        return np.exp(-self._magnitude.values - 1j * self._phase.values).astype(np.complex64)

    def measure(self, sums: Sums) -> None:
        score = 2.0 * (sums.along + sums.error - CELL)
        self._magnitude.step(score, 2 * sums.predicted + 4 * CELL, limit=0.1)
        self._phase.step(2 * sums.across, 2 * sums.predicted, limit=0.1)


@cache
def _noise_model(cells: int) -> tuple[Floats, Floats]:
    nodes = np.concatenate([[-0.5], -_NODES[::-1], [0], _NODES])
    steps = (np.eye(len(nodes)) - np.roll(np.eye(len(nodes)), 1, axis=0)) / _ROUGHNESS
    return hats(cell_frequencies(cells), nodes, period=1), steps.T @ steps + 0.01 * np.eye(
        len(nodes)
    )


@cache
def _response_basis(cells: int) -> Floats:
    """Zero at the main lobe, whose gain and phase are the drift's."""
    angles = 2 * np.pi * np.outer(np.arange(1, _RESPONSE_REACH + 1), cell_frequencies(cells))
    return np.vstack([np.cos(angles) - 1, np.sin(angles)])
