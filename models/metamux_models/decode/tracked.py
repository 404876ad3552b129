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
from .clock import follow, start_clock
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
    loop = (
        start_clock(link, chosen.timing_gain * timed),
        tracker.timing_errors,
        formats.timing_lag,
    )
    fixed = (samples, retimed, padded, tracker.filtered, *loop, *filters)

    def spans() -> Iterator[tuple[int, int]]:
        """Each block of steps, once the errors of those before have timed its samples."""
        for block in range(-(-total // TIMING_BLOCK)):
            yield _filter(block, *fixed)

    chips, residuals = particle_filter(link, chosen.feedback, steps, tracker, spans())
    equalized = padded[:, LOOKBACK:][:, : equalized_chips(length)]
    return chips[link.decision_delay + len(known) :], residuals[len(known) : count], equalized


@njit(cache=True, fastmath={"contract"})
def _filter(
    block: int,
    samples: Floats,
    retimed: Floats,
    padded: Floats,
    filtered: Ints,
    clock: Ints,
    timing_errors: Ints,
    lag: int,
    retimer: Ints,
    weights: Ints,
    offsets: Ints,
    taps: Floats,
    shift: int,
    bits: int,
) -> tuple[int, int]:
    """Retime and equalize as far as the timing is known, then look ahead for a block of steps."""
    timing = follow(clock, timing_errors[block - 1]) if block else 0
    read = 2 * TIMING_BLOCK * (block + lag - 1) if block else 0
    until = min(2 * TIMING_BLOCK * (block + lag), retimed.shape[1])
    start, stop = TIMING_BLOCK * block, min(TIMING_BLOCK * (block + 1), len(filtered))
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
    return start, stop
