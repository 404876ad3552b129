"""Smooth curves over time or frequency, which the equalizer fits as it goes."""

import numpy as np

from ..lib.arrays import Floats
from .arrays import kernel

CELL = 32  # samples, or bins of the spectrum, that share one value of a curve


class Curve:
    """One curve for each frame: a weighted sum of the rows of `basis`, which has a column a cell.

    `prior` is the inverse of the covariance that the weights are expected to have.
    """

    def __init__(self, frames: int, basis: Floats, prior: Floats) -> None:
        self._basis, self._prior = basis, prior
        self._weights = np.zeros((frames, len(basis)))
        self.values = np.zeros((frames, basis.shape[1]))

    def add(self, weights: Floats) -> None:
        self._weights += weights
        self.values = self._weights @ self._basis

    def step(self, score: Floats, information: Floats, limit: float) -> None:
        """One step of Fisher scoring, from the log-likelihood's slope and curvature in each cell.
        No weight moves by more than `limit`."""
        self.add(_step(self._basis, self._prior, self._weights, score, information, limit))


@kernel
def _step(
    basis: Floats, prior: Floats, weights: Floats, score: Floats, information: Floats, limit: float
) -> Floats:
    """The normal equations, by elimination. A call of LAPACK would cost more than their solving."""
    count, cells = basis.shape
    steps, system = np.empty((len(weights), count)), np.empty((count, count + 1))
    for frame in range(len(weights)):
        for row in range(count):
            slope = 0.0
            for cell in range(cells):
                slope += basis[row, cell] * score[frame, cell]
            for column in range(count):
                slope -= prior[row, column] * weights[frame, column]
            system[row, count] = slope
            for column in range(row + 1):
                total = prior[row, column]
                for cell in range(cells):
                    total += basis[row, cell] * basis[column, cell] * information[frame, cell]
                system[row, column] = system[column, row] = total
        for pivot in range(count):
            for row in range(count):
                factor = system[row, pivot] / system[pivot, pivot] if row != pivot else 0.0
                for column in range(count + 1):
                    system[row, column] -= factor * system[pivot, column]
        for row in range(count):
            steps[frame, row] = min(max(system[row, count] / system[row, row], -limit), limit)
    return steps


def hats(positions: Floats, nodes: Floats, period: float | None = None) -> Floats:
    """The basis of curves that are straight between the nodes."""
    return np.array([np.interp(positions, nodes, one, period=period) for one in np.eye(len(nodes))])


def cell_frequencies(cells: int) -> Floats:
    """Of each cell's centre, in cycles a chip, in the FFT's order."""
    return ((np.arange(cells) + 0.5 - 0.5 / CELL) / cells + 0.5) % 1 - 0.5
