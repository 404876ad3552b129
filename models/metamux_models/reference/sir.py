"""The paper's particle filter, with exact weights and NumPy's random numbers."""

import numpy as np
from numba import njit

from ..decode.histories import Histories, chip_at, empty_histories, extend, tap_sum, tap_tables
from ..decode.steps import FREE, Spans, Steps
from ..filters import design_noise
from ..lib.arrays import Bits, Floats, Ints
from ..settings import Link
from .tracker import Tracker, corrected, update


def sir_filter(
    link: Link, feedback: Floats, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Floats]:
    """For each step, the best particle's chip of `decision_delay` steps ago, and its residual."""
    rng = np.random.default_rng(0)  # so that a frame decodes the same way every time
    draws = rng.integers(0, 2, (len(steps.offset), 2, link.particles), np.uint8)
    offsets = rng.random((len(steps.offset), 2))
    tables, noise = tap_tables(feedback), design_noise(link)
    count, total = link.particles, len(steps.offset)
    chips, residuals = np.zeros((total, 2), np.uint8), np.zeros((total, 2))
    # Rail r's particles are rows r * count onwards.
    histories = empty_histories(2 * count, link.decision_delay)
    state = (histories, np.zeros((2, count), np.int64), np.zeros((2, count)), chips, residuals)
    for span in spans or [(0, total)]:
        _run(link.decision_delay, noise, tables, draws, offsets, steps, tracker, *state, *span)
    return chips, residuals


@njit(cache=True)
def _run(
    delay: int,
    noise: float,
    tables: Floats,
    draws: Bits,
    offsets: Floats,
    steps: Steps,
    tracker: Tracker,
    histories: Histories,
    ancestors: Ints,
    log_weights: Floats,
    chips: Bits,
    residuals: Floats,
    start: int,
    stop: int,
) -> None:
    count = draws.shape[2]
    parents, children = histories.copy(), histories.copy()
    errors = np.empty(count)

    for step in range(start, stop):
        sample = corrected(tracker, step)
        for rail in range(2):
            first, forced = rail * count, steps.forced[step, rail]
            for particle in range(count):
                bit = draws[step, rail, particle] if forced == FREE else forced
                extend(parents, first + ancestors[rail, particle], bit, children, first + particle)
                predicted = 2 * tap_sum(tables, children, first + particle) - steps.offset[step]
                errors[particle] = sample[rail] - predicted
                log_weights[rail, particle] -= errors[particle] ** 2 / (2 * noise)
            best = int(np.argmax(log_weights[rail]))
            chips[step, rail] = chip_at(children, first + best, delay)
            residuals[step, rail] = errors[best]

            log_weights[rail] -= log_weights[rail, best]
            weights = np.exp(log_weights[rail])
            weights /= weights.sum()
            ancestors[rail] = np.arange(count)
            if 1 / np.sum(weights**2) < count / 2:
                teeth = (np.arange(count) + offsets[step, rail]) / count
                ancestors[rail] = np.searchsorted(np.cumsum(weights[:-1]), teeth, side="right")
                log_weights[rail] = 0
        parents, children = children, parents
        update(tracker, step, residuals[step, 0], residuals[step, 1])
    histories[:] = parents
