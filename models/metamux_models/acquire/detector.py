"""Finding frames in a stream of samples.

Nearly all of the signal's power is in a slow main lobe that says little about time. A second
difference, at a spacing of one chip, leaves the pulse's sharp edges. Only its signs are kept, so
the level does not matter. They are correlated with the pilots' in short segments, whose
magnitudes are added, so neither do phase and a small carrier offset.

With a large offset, the turning main lobe swamps a rail's second difference. But the pilots are
real, so their envelope is known whatever the carrier. The signs of its second difference are
correlated over a whole period, and a period scores the better of the two.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..frame import PILOT_PERIOD
from ..lib.arrays import Ints
from .training import EDGE_BIT, ENVELOPE_BIT

SEGMENT_CHIPS = 32
SEGMENTS = PILOT_PERIOD // SEGMENT_CHIPS
PERIOD_SAMPLES = 2 * PILOT_PERIOD
# Noise and data score about 60; the best that pilots can score is 256 to 384, by their phase.
THRESHOLD = 128
# One period of pilots scores half as much as both, so a peak must stand for longer than that.
PEAK_SAMPLES = PERIOD_SAMPLES + 16
# After a peak is declared, its pilots take this long to leave the correlator.
HOLD_OFF_SAMPLES = 624
WARY_MARGIN = PEAK_SAMPLES + 128  # so that the next frame's peak meets the usual threshold
DECLARATION_DELAY = PEAK_SAMPLES + 2
"""Samples from an anchor to the one that declares it."""
# After a reset, scores that use earlier samples are ignored.
WARM_UP_SAMPLES = 2 * PERIOD_SAMPLES + 8
_MEMORY = PERIOD_SAMPLES - 2 * SEGMENT_CHIPS
_Words = NDArray[np.uint32]


class Detector:
    """`template` is as from `training.template_table`.

    Through a short, smooth pulse, data looks somewhat like pilots. So for `frame_samples` after a
    frame's peak, another must score three quarters as much.
    """

    def __init__(self, template: Ints, frame_samples: int) -> None:
        self._wary_samples = frame_samples - WARY_MARGIN
        envelope = (template & ENVELOPE_BIT > 0) ^ np.arange(PILOT_PERIOD) % 2
        newest_first = np.stack([template & EDGE_BIT, envelope])[:, ::-1].reshape(2, SEGMENTS, -1)
        self._template = (newest_first << np.arange(SEGMENT_CHIPS)).sum(axis=2).astype(np.uint32)
        self._recent = np.zeros((5, 2), np.int64)
        self._signs = np.zeros((3, _MEMORY), np.uint32)
        self._period_scores = np.zeros(PERIOD_SAMPLES, np.int32)
        self._search = np.array([0, WARM_UP_SAMPLES, 0, 0])
        self._count = 0

    def push(self, samples: Ints) -> list[int]:
        """The indices, counted from the first push, of those samples that declare a frame."""
        samples = np.concatenate([self._recent, samples])
        signs = _sign_words(samples, self._signs)
        periods = np.concatenate([self._period_scores, _period_scores(signs, self._template)])
        scores = periods[PERIOD_SAMPLES:] + periods[:-PERIOD_SAMPLES]
        declared = _peaks(scores, self._count, self._wary_samples, self._search)
        self._recent, self._signs = samples[-5:], signs[:, -_MEMORY:].copy()
        self._period_scores = periods[-PERIOD_SAMPLES:]
        self._count += len(scores)
        return declared.tolist()


@njit(cache=True)
def _sign_words(samples: Ints, earlier: _Words) -> _Words:
    """For I, Q and the envelope, and each sample: the signs of a segment that ends there, newest
    lowest."""
    smooth = np.empty((3, len(samples) - 1), np.int64)
    for n in range(len(samples) - 1):
        # Neighbouring samples are added first, to cut the noise outside the band.
        i, q = samples[n + 1, 0] + samples[n, 0], samples[n + 1, 1] + samples[n, 1]
        smooth[0, n], smooth[1, n], smooth[2, n] = i, q, (i >> 1) ** 2 + (q >> 1) ** 2
    words = np.empty((3, _MEMORY + len(samples) - 5), np.uint32)
    for channel in range(3):
        x, word = smooth[channel], words[channel, _MEMORY:]
        for n in range(_MEMORY):
            words[channel, n] = earlier[channel, n]
        older, newer = earlier[channel, -2], earlier[channel, -1]
        for n in range(len(word)):
            older, newer = newer, np.uint32(older << 1 | (x[n + 4] - 2 * x[n + 2] + x[n] < 0))
            word[n] = newer
    return words


@njit(cache=True)
def _period_scores(signs: _Words, template: _Words) -> NDArray[np.int32]:
    scores = np.zeros(signs.shape[1] - _MEMORY, np.int32)
    matches = np.zeros(len(scores), np.int32)  # of the envelope, beyond half
    for segment in range(SEGMENTS):
        first = _MEMORY - 2 * SEGMENT_CHIPS * segment
        rail_i, rail_q, envelope = signs[0, first:], signs[1, first:], signs[2, first:]
        edges, shape = template[0, segment], template[1, segment]
        for n in range(len(scores)):
            i, q = abs(_balance(rail_i[n] ^ edges)), abs(_balance(rail_q[n] ^ edges))
            scores[n] += max(i, q) + (min(i, q) >> 1)
        for n in range(len(scores)):
            matches[n] += _balance(envelope[n] ^ shape)
    for n in range(len(scores)):
        scores[n] = max(scores[n], matches[n] + (matches[n] >> 1))
    return scores


@njit(cache=True, inline="always")
def _balance(word: int) -> np.int32:
    """How far the count of a word's ones is below half."""
    pairs = np.uint32(word - (word >> 1 & 0x55555555))
    nibbles = np.uint32((pairs & 0x33333333) + (pairs >> 2 & 0x33333333))
    ones = np.uint32((nibbles + (nibbles >> 4) & 0x0F0F0F0F) * 0x01010101) >> 24
    return np.int32(SEGMENT_CHIPS // 2 - np.int32(ones))


@njit(cache=True)
def _peaks(scores: NDArray[np.int32], first: int, wary_samples: int, search: Ints) -> Ints:
    """A peak is declared once it has stood for PEAK_SAMPLES; the first of equal scores wins."""
    # With a peak, `deadline` is the sample that declares it; without, the end of the hold-off.
    peak, deadline, raised, wary_until = search
    declared = np.zeros(len(scores), np.bool_)
    for index in range(len(scores)):
        now, score = first + index, int(scores[index])
        threshold = max(THRESHOLD, peak, raised if now < wary_until else 0)
        if peak and now == deadline:
            declared[index], raised, wary_until = True, peak - (peak >> 2), now + wary_samples
            peak, deadline = 0, now + HOLD_OFF_SAMPLES
        elif score > threshold and (peak or now >= deadline):
            peak, deadline = score, now + PEAK_SAMPLES
    search[:] = peak, deadline, raised, wary_until
    return first + np.flatnonzero(declared)
