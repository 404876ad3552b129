"""The `best` particle filter with exact metrics."""

import numpy as np
from numba import njit

from ..decode.histories import Histories, chip_at, empty_histories, extend, tap_sum, tap_tables
from ..decode.steps import FREE, Spans, Steps
from ..lib.arrays import Bits, Floats
from ..settings import Link
from .tracker import Tracker, corrected, update


def best_filter(
    link: Link, feedback: Floats, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Floats]:
    """For each step, the best particle's chip of `decision_delay` steps ago, and its residual."""
    count, total, tables = link.particles, len(steps.offset), tap_tables(feedback[1:])
    chips, residuals = np.zeros((total, 2), np.uint8), np.zeros((total, 2))
    metrics = np.full(2 * count, np.inf)
    metrics[::count] = 0
    state = (empty_histories(2 * count, link.decision_delay), metrics, chips, residuals)
    for span in spans or [(0, total)]:
        _run(link.decision_delay, feedback[0], tables, steps, tracker, *state, *span)
    return chips, residuals


@njit(cache=True)
def _run(
    delay: int,
    first_tap: float,
    tables: Floats,
    steps: Steps,
    tracker: Tracker,
    histories: Histories,
    metrics: Floats,
    chips: Bits,
    residuals: Floats,
    start: int,
    stop: int,
) -> None:
    count, parents, children = len(metrics) // 2, histories.copy(), histories.copy()
    errors, scores = np.empty(2 * count), np.empty(2 * count)
    ranking = np.empty(2 * count, np.int64)

    for step in range(start, stop):
        sample = corrected(tracker, step)
        for rail in range(2):
            first, forced = rail * count, steps.forced[step, rail]
            for particle in range(count):
                past = 2 * tap_sum(tables, parents, first + particle)
                for bit in range(2):
                    child = place = 2 * particle + bit
                    errors[child] = sample[rail] + steps.offset[step] - past - 2 * first_tap * bit
                    scores[child] = metrics[first + particle] + errors[child] ** 2
                    if forced != FREE and forced != bit:
                        scores[child] = np.inf
                    while place and scores[ranking[place - 1]] > scores[child]:
                        ranking[place] = ranking[place - 1]
                        place -= 1
                    ranking[place] = child
            for rank in range(count):
                child = ranking[rank]
                metrics[first + rank] = scores[child] - scores[ranking[0]]
                extend(parents, first + child // 2, child % 2, children, first + rank)
            residuals[step, rail] = errors[ranking[0]]
            chips[step, rail] = chip_at(children, first, delay)
        parents, children = children, parents
        update(tracker, step, residuals[step, 0], residuals[step, 1])
    histories[:] = parents
