"""The maximum-likelihood decoder, which the particle filters are measured against."""

import numpy as np
from numba import njit

from ..decode.decoder import NO_PILOTS, frame_chips
from ..decode.steps import plan_steps
from ..lib.arrays import Bits, Floats
from ..settings import Link


def viterbi(link: Link, samples: Floats) -> Bits:
    """Of all messages of N chips, the one whose N + K - 1 samples lie closest to `samples`."""
    count = frame_chips(link, len(samples))
    offset = plan_steps(link.taps, count, NO_PILOTS, link.overlap).offset
    # A trellis needs two states, so a lone tap gets a zero after it.
    taps = np.pad(link.taps, (0, int(link.overlap == 1)))
    branches = np.arange(1 << len(taps))[:, None] >> np.arange(len(taps)) & 1
    outputs = 2 * branches @ taps
    levels = samples + offset[: len(samples), None]
    return np.stack([_search(outputs, levels[:, rail].copy(), count) for rail in range(2)], axis=1)


@njit(cache=True)
def _search(outputs: Floats, levels: Floats, count: int) -> Bits:
    """A branch is K bits, newest lowest. It leads from its oldest K - 1 to its newest K - 1."""
    states = len(outputs) // 2
    metrics, next_metrics = np.full(states, np.inf), np.empty(states)
    metrics[0] = 0
    oldest_bits = np.zeros((len(levels), -(-states // 8)), np.uint8)
    for step, level in enumerate(levels):
        for state in range(states):
            from_0 = metrics[state >> 1] + (level - outputs[state]) ** 2
            from_1 = metrics[(state + states) >> 1] + (level - outputs[state + states]) ** 2
            is_impossible = step >= count and state & 1  # silence is held as 0
            next_metrics[state] = np.inf if is_impossible else min(from_0, from_1)
            oldest_bits[step, state >> 3] |= (from_1 < from_0) << (state & 7)
        metrics, next_metrics = next_metrics, metrics

    bits = np.empty(len(levels), np.uint8)
    state = int(np.argmin(metrics))
    for step in range(len(levels) - 1, -1, -1):
        bits[step] = state & 1
        state = (state + states * (oldest_bits[step, state >> 3] >> (state & 7) & 1)) >> 1
    return bits[:count]
