"""The `best` particle filter: extend every particle both ways, and keep the likeliest."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..formats import COST_FRACTION_BITS, DEAD, MAX_METRIC, Formats
from ..lib.arrays import Bits, Ints
from ..lib.fixed import saturate, wrap
from ..settings import Link
from .best_lanes import best_in_lanes, fits_lanes
from .histories import Histories, chip_at, empty_histories, extend, tap_sum, tap_tables
from .steps import FREE, Spans, Steps
from .tracker import Tracker, corrected, update

_INDEX_BITS = 12
_INDEX_MASK = (1 << _INDEX_BITS) - 1

_Filter = Callable[..., None]


def best_filter(
    link: Link, feedback: Ints, steps: Steps, tracker: Tracker, spans: Spans | None = None
) -> tuple[Bits, Ints]:
    """For each step, the best particle's chip of `decision_delay` steps ago, and its residual.

    The first feedback tap is taken to be 2**unit_shift, whatever the table holds.
    """
    spans = spans or [(0, len(steps.offset))]
    if fits_lanes(link):
        return best_in_lanes(link, feedback, steps, tracker, spans)
    formats, tables = Formats(link), tap_tables(feedback[1:]).astype(np.int32)
    widths = (link.tap_bits, formats.unit_shift, formats.residual_bits, formats.cost_shift)
    run = _compile(link.particles, len(tables), link.decision_delay, *widths)
    count, total = link.particles, len(steps.offset)
    chips, residuals = np.zeros((total, 2), np.uint8), np.zeros((total, 2), np.int64)
    # Rail r's particles are rows r * count onwards, best first.
    histories, metrics = empty_histories(2 * count, link.decision_delay), np.full(2 * count, DEAD)
    metrics[::count] = 0
    for start, stop in spans:
        run(tables, *steps, tracker, histories, metrics, chips, residuals, start, stop)
    return chips, residuals


@cache
def _compile(
    count: int,
    table_count: int,
    delay: int,
    tap_bits: int,
    unit_shift: int,
    residual_bits: int,
    cost_shift: int,
) -> _Filter:
    """With its sizes as constants, the filter's short loops unroll, which halves its time."""
    unit = 1 << unit_shift

    @njit(cache=True, error_model="numpy")
    def run(
        loaded: NDArray[np.int32],
        offsets: Ints,
        forced_bits: Ints,
        tracker: Tracker,
        histories: Histories,
        carried: Ints,
        chips: Bits,
        residuals: Ints,
        start: int,
        stop: int,
    ) -> None:
        tables = loaded.reshape(table_count, 256)
        parents, children = empty_histories(2 * count, delay), empty_histories(2 * count, delay)
        metrics = np.empty(2 * count, np.int64)
        parents[:], metrics[:] = histories, carried
        midpoints = np.empty(count, np.int64)
        keys, ranked = np.empty(2 * count, np.int32), np.empty(2 * count, np.int32)

        for step in range(start, stop):
            sample = corrected(tracker, step)
            for rail in range(2):
                first, forced = rail * count, forced_bits[step, rail]
                level = sample[rail] + offsets[step] - unit
                for parent in range(count):
                    # The children's residuals are this plus and minus the first tap, so their
                    # squares share two terms. Each is rounded down; the 2 keeps costs positive.
                    midpoint = level - 2 * tap_sum(tables, parents, first + parent)
                    midpoint = saturate(wrap(midpoint, tap_bits), residual_bits)
                    square = (midpoint * midpoint >> cost_shift) + (1 << COST_FRACTION_BITS) + 2
                    cross = midpoint << (unit_shift + 1) >> cost_shift
                    for bit in range(2):
                        key = metrics[first + parent] + square + (-cross if bit else cross)
                        key |= DEAD * ((forced != FREE) & (forced != bit))
                        # Of equal keys, the better parent's child wins, then the child with a 0.
                        keys[2 * parent + bit] = key << _INDEX_BITS | 2 * parent + bit
                    midpoints[parent] = midpoint

                _sort(keys, ranked)
                lowest, winner = ranked[0] >> _INDEX_BITS, ranked[0] & _INDEX_MASK
                for rank in range(count):
                    key, child = ranked[rank] >> _INDEX_BITS, ranked[rank] & _INDEX_MASK
                    metrics[first + rank] = (
                        min((key - lowest) & (DEAD - 1), MAX_METRIC) | key & DEAD
                    )
                    extend(parents, first + (child >> 1), child & 1, children, first + rank)
                residuals[step, rail] = midpoints[winner >> 1] + (-unit if winner & 1 else unit)
                chips[step, rail] = chip_at(children, first, delay)
            parents, children = children, parents
            update(tracker, step, residuals[step, 0], residuals[step, 1])
        histories[:], carried[:] = parents, metrics

    return run


@njit(cache=True, inline="always")
def _sort(keys: NDArray[np.int32], ranked: NDArray[np.int32]) -> None:
    """Keys are distinct, so each belongs after all the smaller ones. Counting needs no branches."""
    for index in range(len(keys)):
        smaller = np.int32(0)
        for other in range(len(keys)):
            smaller = np.int32(smaller + (keys[other] < keys[index]))
        ranked[np.uint64(smaller)] = keys[index]
