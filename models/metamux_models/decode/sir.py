"""The paper's particle filter: sequential importance resampling.

Each particle draws its next chip from the prior, and is weighted by the likelihood of the sample.
A weight is kept as its cost, the negative logarithm, so that multiplying weights is adding.
"""

import numpy as np
from numba import njit

from ..lib.arrays import Bits, Ints
from ..lib.fixed import wrap
from ..settings import Link
from .draws import CHIP_SEED, OFFSET_SEED, random_bits
from .histories import Histories, chip_at, empty_histories, extend, tap_sum, tap_tables
from .resampler import OFFSET_BITS, WEIGHT_BITS, is_degenerate, resample
from .steps import FREE, Spans, Steps
from .tracker import Tracker, corrected, update

# A residual's top 16 bits are squared. In them the design noise's deviation is 16, so the square
# is 512 times the negative log-likelihood, and the shift leaves costs in eighths.
SQUARED_BITS = 16
COST_SHIFT = 6
# The weight of a particle, by how much more it costs than the best. The last entries are zero.
WEIGHTS = np.rint(((1 << WEIGHT_BITS) - 1) * np.exp(-np.arange(64) / 8)).astype(np.int64)
MAX_EXCESS = len(WEIGHTS) - 1


def sir_filter(
    link: Link, feedback: Ints, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Ints]:
    """For each step, the best particle's chip of `decision_delay` steps ago, and its residual.

    The best particle is the first of the least cost, before resampling.
    """
    turns = steps.forced.size
    draws = random_bits(CHIP_SEED, turns * link.particles).reshape(-1, 2, link.particles)
    offset_bits = random_bits(OFFSET_SEED, turns * OFFSET_BITS).reshape(-1, 2, OFFSET_BITS)
    offsets = offset_bits @ (1 << np.arange(OFFSET_BITS))
    tables = tap_tables(feedback)
    count, total = link.particles, len(steps.offset)
    chips, residuals = np.zeros((total, 2), np.uint8), np.zeros((total, 2), np.int64)
    # Rail r's particles are rows r * count onwards.
    histories = empty_histories(2 * count, link.decision_delay)
    state = (
        histories,
        np.zeros((2, count), np.int64),
        np.zeros((2, count), np.int64),
        chips,
        residuals,
    )
    for span in spans or [(0, total)]:
        _run(
            link.decision_delay,
            link.tap_bits,
            tables,
            draws,
            offsets,
            steps,
            tracker,
            *state,
            *span,
        )
    return chips, residuals


@njit(cache=True)
def _run(
    delay: int,
    tap_bits: int,
    tables: Ints,
    draws: Bits,
    offsets: Ints,
    steps: Steps,
    tracker: Tracker,
    histories: Histories,
    ancestors: Ints,
    costs: Ints,
    chips: Bits,
    residuals: Ints,
    start: int,
    stop: int,
) -> None:
    count = draws.shape[2]
    parents, children = histories.copy(), histories.copy()
    errors, weights = np.empty(count, np.int64), np.empty(count, np.int64)

    for step in range(start, stop):
        sample = corrected(tracker, step)
        for rail in range(2):
            first, forced = rail * count, steps.forced[step, rail]
            level = sample[rail] + steps.offset[step]
            for particle in range(count):
                bit = draws[step, rail, particle] if forced == FREE else forced
                extend(parents, first + ancestors[rail, particle], bit, children, first + particle)
                error = wrap(level - 2 * tap_sum(tables, children, first + particle), tap_bits)
                errors[particle] = error
                costs[rail, particle] += (error >> (tap_bits - SQUARED_BITS)) ** 2 >> COST_SHIFT
            best = int(np.argmin(costs[rail]))
            chips[step, rail] = chip_at(children, first + best, delay)
            residuals[step, rail] = errors[best]

            least = costs[rail, best]
            for particle in range(count):
                costs[rail, particle] = min(costs[rail, particle] - least, MAX_EXCESS)
                weights[particle] = WEIGHTS[costs[rail, particle]]
                ancestors[rail, particle] = particle
            if is_degenerate(weights):
                resample(weights, offsets[step, rail], ancestors[rail])
                costs[rail] = 0
        parents, children = children, parents
        update(tracker, step, residuals[step, 0], residuals[step, 1])
    histories[:] = parents
