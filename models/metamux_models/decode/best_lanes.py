"""`best` for eight particles, each in a lane of the processor's vectors. Its results are the same.

Histories move only once in a run of eight steps. In between, a particle is a lineage: the particle
that it descends from, and its chips since. The taps that the ancestor's history selects are summed
for all steps of the run at once.
"""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..formats import COST_FRACTION_BITS, DEAD, MAX_METRIC, Formats
from ..lib.arrays import Bits, Ints
from ..lib.lanes import LANES, first, load, lowest, maximum, minimum, pick, store
from ..settings import Link
from .histories import TAPS_PER_TABLE, Histories, chip_at, empty_histories, tap_tables
from .steps import FREE, Spans, Steps
from .tracker import Tracker, corrected, update

_Words = NDArray[np.int32]
_RUN = LANES
_INDEX_BITS = 4
_WIDEST_RESIDUAL = 16  # whose square fits a lane
# The rows of a rail's state. Those from _SUMS on have a step in each lane, and a row a particle.
_METRICS, _LINEAGES, _NUMBERS, _OLDER, _SUMS, _ROWS = 0, 1, 2, 3, 3 + _RUN, 3 + _RUN + LANES


def fits_lanes(link: Link) -> bool:
    return link.particles == LANES and Formats(link).residual_bits <= _WIDEST_RESIDUAL


def best_in_lanes(
    link: Link, feedback: Ints, steps: Steps, tracker: Tracker, spans: Spans
) -> tuple[Bits, Ints]:
    formats, total = Formats(link), len(steps.offset)
    chips, residuals = np.empty((total, 2), np.uint8), np.empty((total, 2), np.int64)
    histories = empty_histories(4 * LANES, link.decision_delay)
    state = np.zeros((2, _ROWS, LANES), np.int32)
    state[:, _METRICS, 1:], state[:, _NUMBERS] = DEAD, np.arange(LANES)
    older, recent = _tables(feedback.tobytes())
    widths = (formats.unit_shift, formats.cost_shift, tracker.fraction_bits, tracker.residual_bits)
    run = _compile(len(older), link.decision_delay, link.tap_bits, widths)
    # Numba takes longer over a named tuple among the arguments than over a span's steps.
    fixed = (older, recent, *steps, state, histories, chips, residuals, *tracker[:-2])
    for start, stop in spans:
        run(start, stop, *fixed)
    return chips, residuals


@lru_cache(maxsize=8)
def _tables(feedback: bytes) -> tuple[_Words, _Words]:
    """What each byte of a history adds in each step of a run; and each three chips of a lineage."""
    taps = np.frombuffer(feedback, np.int64)[1:]
    later = np.pad(taps, (0, _RUN + TAPS_PER_TABLE))
    older = np.stack([tap_tables(later[step:][: len(taps)]) for step in range(_RUN)], axis=-1)
    recent = np.concatenate([tap_tables(later[age:][:3])[:, :LANES] for age in (0, 3, 6)])
    return older.astype(np.int32), recent.astype(np.int32)


@cache
def _compile(
    groups: int, delay: int, tap_bits: int, widths: tuple[int, int, int, int]
) -> Callable[..., None]:
    """With its sizes as constants, the short loops unroll."""
    unit_shift, cost_shift, fraction_bits, residual_bits = widths
    unit, limit, spare = 1 << unit_shift, 1 << (residual_bits - 1), 32 - tap_bits

    # It allocates nothing, and counting references to its arrays would take a third of its time.
    @njit(cache=True, error_model="numpy", _nrt=False)  # type: ignore[call-overload]
    def run(
        start: int,
        stop: int,
        older: _Words,
        recent: _Words,
        offsets: Ints,
        forced_bits: Ints,
        state: _Words,
        histories: Histories,
        chips: Bits,
        residuals: Ints,
        filtered: Ints,
        corrections: Ints,
        memory: Ints,
        timing_errors: Ints,
        shift: int,
    ) -> None:
        loop = (filtered, corrections, memory, timing_errors, shift, fraction_bits, residual_bits)
        tracker, numbers = Tracker(*loop), load(state, _NUMBERS)
        for begun in range(start, stop, _RUN):
            _sum_older_taps(older, groups, histories, state)
            for age in range(min(_RUN, stop - begun)):
                step = np.uint64(begun + age)
                sample = corrected(tracker, begun + age)
                for rail in range(2):
                    row, forced = rail * _ROWS, forced_bits[step, rail]
                    lineages = load(state, row + _LINEAGES)
                    sums = pick(load(state, row + _OLDER + age), lineages >> _RUN)
                    sums = (
                        sums
                        + pick(load(recent, 0), lineages)
                        + pick(load(recent, 1), lineages >> 3)
                    )
                    sums = sums + pick(load(recent, 2), lineages >> 6 & 3)
                    midpoints = sums * -2 + (sample[rail] + offsets[step] - unit) << spare >> spare
                    midpoints = minimum(maximum(midpoints, -limit), limit - 1)
                    shared = load(state, row + _METRICS) + ((1 << COST_FRACTION_BITS) + 2)
                    shared = shared + (midpoints * midpoints >> cost_shift)
                    cross = midpoints << (unit_shift + 1) >> cost_shift
                    zeros = shared + cross | DEAD * ((forced != FREE) & (forced != 0))
                    ones = shared - cross | DEAD * ((forced != FREE) & (forced != 1))
                    ranked = lowest(
                        zeros << _INDEX_BITS | numbers * 2, ones << _INDEX_BITS | numbers * 2 + 1
                    )

                    keys, parents = ranked >> _INDEX_BITS, ranked >> 1
                    metrics = minimum(keys - first(keys) & DEAD - 1, MAX_METRIC) | keys & DEAD
                    lineages = pick(lineages, parents)
                    lineages = lineages + (lineages & (1 << _RUN) - 1) + (ranked & 1)
                    store(state, row + _METRICS, metrics)
                    store(state, row + _LINEAGES, lineages)
                    side = unit - 2 * unit * (first(ranked) & 1)
                    residuals[step, rail] = first(pick(midpoints, parents)) + side
                    ancestor = rail * LANES + (first(lineages) >> _RUN & LANES - 1)
                    chips[step, rail] = chip_at(histories, ancestor, delay - 1 - age)
                update(tracker, begun + age, residuals[step, 0], residuals[step, 1])
            _extend(histories, delay // 64 + 1, state, min(_RUN, stop - begun))

    return run


@njit(cache=True, inline="always")
def _sum_older_taps(older: _Words, groups: int, histories: Histories, state: _Words) -> None:
    """Begin a run, in which each particle is its own ancestor."""
    for rail in range(2):
        for particle in range(LANES):
            sums, word = load(state, _NUMBERS) & 0, np.uint64(0)
            for group in range(groups):
                if group & 7 == 0:
                    word = histories[rail * LANES + particle, group >> 3]
                sums = sums + load(older, 256 * group + np.int64(word & np.uint64(255)))
                word >>= np.uint64(8)
            store(state, rail * _ROWS + _SUMS + particle, sums)
    for rail in range(2):
        for age in range(_RUN):
            for particle in range(LANES):
                state[rail, _OLDER + age, particle] = state[rail, _SUMS + particle, age]
        store(state, rail * _ROWS + _LINEAGES, load(state, _NUMBERS) << _RUN)


@njit(cache=True, inline="always")
def _extend(histories: Histories, words: int, state: _Words, steps: int) -> None:
    """End a run. The second half of `histories` is room for the new ones."""
    for particle in range(2 * LANES):
        lineage = state[particle // LANES, _LINEAGES, particle % LANES]
        ancestor = np.uint64((particle & LANES) + (lineage >> _RUN))
        carry = np.uint64(lineage & (1 << _RUN) - 1)
        for index in range(words):
            word = histories[ancestor, index]
            histories[2 * LANES + particle, index] = word << np.uint64(steps) | carry
            carry = word >> np.uint64(64 - steps)
    for particle in range(2 * LANES):
        for index in range(words):
            histories[particle, index] = histories[2 * LANES + particle, index]
