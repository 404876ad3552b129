"""The `best` particle filter: extend every particle both ways, and keep the likeliest."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ..arrays import Bits, Ints
from ..fixed import saturate, wrap
from ..formats import COST_FRACTION_BITS, METRIC_BITS, Formats
from ..settings import Link
from .histories import chip_at, empty_histories, extend, tap_sum, tap_tables
from .steps import FREE, Steps
from .tracker import Tracker, corrected, update

# Marks a child that is no hypothesis: there are too few yet, or it contradicts a known chip.
# It ranks behind all others, and so do its children.
DEAD = 1 << (METRIC_BITS + 1)
MAX_METRIC = (1 << METRIC_BITS) - 1
_INDEX_BITS = 12


class _Shape(NamedTuple):
    particles: int
    decision_delay: int
    tap_bits: int
    unit_shift: int
    residual_bits: int
    cost_shift: int


def best_filter(link: Link, feedback: Ints, steps: Steps, tracker: Tracker) -> tuple[Bits, Ints]:
    """For each step, the best particle's chip of `decision_delay` steps ago, and its residual.

    The first feedback tap is taken to be 2**unit_shift, whatever the table holds.
    """
    formats = Formats(link)
    shape = _Shape(
        link.particles,
        link.decision_delay,
        link.tap_bits,
        formats.unit_shift,
        formats.residual_bits,
        formats.cost_shift,
    )
    return _run(shape, tap_tables(feedback[1:]), steps, tracker)


@njit(cache=True)
def _run(shape: _Shape, tables: Ints, steps: Steps, tracker: Tracker) -> tuple[Bits, Ints]:
    count, unit = shape.particles, 1 << shape.unit_shift
    chips = np.zeros((len(steps.offset), 2), np.uint8)
    residuals = np.zeros((len(steps.offset), 2), np.int64)
    # Rail r's particles are rows r * count onwards, best first.
    parents = empty_histories(2 * count, shape.decision_delay)
    children = empty_histories(2 * count, shape.decision_delay)
    metrics = np.full(2 * count, DEAD)
    metrics[::count] = 0
    midpoints = np.empty(count, np.int64)
    ranking = np.empty(2 * count, np.int64)

    for step in range(len(steps.offset)):
        sample = corrected(tracker, step)
        for rail in range(2):
            first, forced = rail * count, steps.forced[step, rail]
            level = sample[rail] + steps.offset[step] - unit
            for particle in range(count):
                # The residual halfway between the two children's.
                midpoint = level - 2 * tap_sum(tables, parents, first + particle)
                midpoint = saturate(wrap(midpoint, shape.tap_bits), shape.residual_bits)
                midpoints[particle] = midpoint
                for bit in range(2):
                    key = _key(shape, metrics[first + particle], midpoint, bit, forced)
                    # Of equal keys, the better parent's child wins, then the child with a 0.
                    child = 2 * particle + bit
                    insert_sorted(ranking, child, key << _INDEX_BITS | child)

            lowest = ranking[0] >> _INDEX_BITS
            for rank in range(count):
                key, child = ranking[rank] >> _INDEX_BITS, ranking[rank] % (1 << _INDEX_BITS)
                metrics[first + rank] = min(key % DEAD - lowest & DEAD - 1, MAX_METRIC) | key & DEAD
                extend(parents, first + child // 2, child % 2, children, first + rank)
            winner = ranking[0] % (1 << _INDEX_BITS)
            residuals[step, rail] = midpoints[winner // 2] + (-unit if winner % 2 else unit)
            chips[step, rail] = chip_at(children, first, shape.decision_delay)
        parents, children = children, parents
        update(tracker, step, residuals[step, 0], residuals[step, 1])
    return chips, residuals


@njit(cache=True, inline="always")
def _key(shape: _Shape, metric: int, midpoint: int, bit: int, forced: int) -> int:
    """A child's metric: its parent's, plus (midpoint -+ unit)**2 with each term rounded down."""
    square = midpoint * midpoint >> shape.cost_shift
    cross = midpoint >> (shape.cost_shift - shape.unit_shift - 1)
    # The 2 keeps the rounded-down sum from falling below zero.
    cost = square + (-cross if bit else cross) + (1 << COST_FRACTION_BITS) + 2
    return metric + cost | (DEAD if forced != FREE and forced != bit else 0)


@njit(cache=True, inline="always")
def insert_sorted(ranking: Ints, length: int, value: int) -> None:
    """Add a value to the first `length` of `ranking`. Children arrive nearly in order."""
    place = length
    while place and ranking[place - 1] > value:
        ranking[place] = ranking[place - 1]
        place -= 1
    ranking[place] = value
