"""Smooth curves over time or frequency, which the equalizer fits as it goes."""

import numpy as np

from ..lib.arrays import Floats

CELL = 32  # samples, or bins of the spectrum, that share one value of a curve


class Curve:
    """One curve for each frame: a weighted sum of the columns of `basis`, which has a row a cell.

    `prior` is the inverse of the covariance that the weights are expected to have.
    """

    def __init__(self, frames: int, basis: Floats, prior: Floats) -> None:
        self.basis, self.prior = basis, prior
        self.weights = np.zeros((frames, basis.shape[1]))

    @property
    def values(self) -> Floats:
        return self.weights @ self.basis.T

    def step(self, score: Floats, information: Floats, limit: float = np.inf) -> None:
        """One step of Fisher scoring, from the log-likelihood's slope and curvature in each cell.
        No weight moves by more than `limit`."""
        curvature = (self.basis.T * information[:, None]) @ self.basis + self.prior
        slope = (score @ self.basis)[..., None] - self.prior @ self.weights[..., None]
        self.weights += np.clip(np.linalg.solve(curvature, slope)[..., 0], -limit, limit)


def hats(positions: Floats, nodes: Floats, period: float | None = None) -> Floats:
    """The basis of curves that are straight between the nodes."""
    return np.array(
        [np.interp(positions, nodes, one, period=period) for one in np.eye(len(nodes))]
    ).T


def cell_frequencies(cells: int) -> Floats:
    """Of each cell's centre, in cycles a chip, in the FFT's order."""
    return ((np.arange(cells) + 0.5 - 0.5 / CELL) / cells + 0.5) % 1 - 0.5
