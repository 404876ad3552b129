"""From a frame's corrected samples to its chips, with the clock's loop around all of it."""

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..acquire.timing import equalizer_samples
from ..design import Design
from ..equalize.equalizer import equalize, equalized_chips
from ..equalize.retimer import retime, retimer_taps
from ..formats import LOOKBACK, TIMING_BLOCK, Formats
from ..frame import pilots
from ..lib.arrays import Bits, Floats, Ints
from ..lib.fixed import narrow
from ..settings import Link
from ..train.trainer import Training
from .clock import Clock
from .decoder import particle_filter
from .steps import plan_steps
from .tracker import start_tracker


def decode_tracked(
    link: Link, loaded: Design, training: Training, samples: Floats, timed: bool = True
) -> tuple[Bits, Ints, Floats]:
    """The chips after the pilots, their residuals, and a row of equalized samples for each rail.

    Unless `timed`, the clock is not followed, so the equalized samples owe nothing to decisions.
    """
    formats, chosen, known = Formats(link), loaded.filters[training.sturdy], pilots(link)
    length = equalizer_samples(link)
    count = equalized_chips(length) - link.overlap + 1
    steps = plan_steps(chosen.feedback, count, known, link.decision_delay)
    total = len(steps.offset)
    tracker = start_tracker(link, np.empty((total, 2), np.int64), chosen.tracking_shift)
    retimed = np.empty((2, length))
    padded = np.zeros((2, LOOKBACK + total + formats.sturdy_lookahead))
    taps, widths = retimer_taps(), (formats.lookahead_shift, formats.filtered_bits)
    filters = (taps, training.weights, LOOKBACK + chosen.offsets, chosen.taps, *widths)

    def spans() -> Iterator[tuple[int, int]]:
        """Each block of steps, once its samples are filtered; then its error times a later one."""
        clock, lag = Clock(link, chosen.timing_gain * timed), formats.timing_lag
        timing, read, errors, filtered = 0, 0, tracker.timing_errors, tracker.filtered
        for block, start in enumerate(range(0, total, TIMING_BLOCK)):
            stop, until = min(start + TIMING_BLOCK, total), 2 * TIMING_BLOCK * (block + lag)
            done, read = read, min(until, length)
            _filter(samples, retimed, padded, filtered, timing, done, read, start, stop, *filters)
            yield start, stop
            timing = clock.follow(int(errors[block]))

    chips, residuals = particle_filter(link, chosen.feedback, steps, tracker, spans())
    equalized = padded[:, LOOKBACK:][:, : equalized_chips(length)]
    return chips[link.decision_delay + len(known) :], residuals[len(known) : count], equalized


@njit(cache=True, fastmath={"contract"})
def _filter(
    samples: Floats,
    retimed: Floats,
    padded: Floats,
    filtered: Ints,
    timing: int,
    read: int,
    until: int,
    start: int,
    stop: int,
    retimer: Ints,
    weights: Ints,
    offsets: Ints,
    taps: Floats,
    shift: int,
    bits: int,
) -> None:
    """Retime and equalize the samples from `read` on, then look ahead for one block of steps."""
    if read < until:
        retime(samples, retimer, timing, read, until, retimed)
        equalize(retimed, weights, equalized_chips(read), equalized_chips(until), padded, LOOKBACK)
    sums = np.empty(stop - start)
    for rail in range(2):
        sums[:] = 0
        for tap in range(len(taps)):
            weight, ahead = taps[tap], padded[rail, start + offsets[tap] :]
            for n in range(len(sums)):
                sums[n] += weight * ahead[n]
        for n in range(len(sums)):
            filtered[np.uint64(start + n), rail] = narrow(sums[n], shift, bits)
