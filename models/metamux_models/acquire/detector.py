"""Finding frames in a stream of samples.

Nearly all of the signal's power is in a slow main lobe that says little about time. A second
difference, at a spacing of one chip, leaves the pulse's sharp edges. Only its signs are kept, so
the level does not matter. They are correlated with the pilots' in short segments, whose
magnitudes are added, so neither do phase and carrier offset.
"""

import numpy as np
from numba import njit

from ..arrays import Ints
from ..frame import PILOT_PERIOD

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


class Detector:
    """`template` has one bit for each chip of a period, oldest first.

    Through a short, smooth pulse, data looks somewhat like pilots. So for `frame_samples` after a
    frame's peak, another must score three quarters as much.
    """

    def __init__(self, template: Ints, frame_samples: int) -> None:
        self._wary_samples = frame_samples - WARY_MARGIN
        newest_first = template[::-1].reshape(SEGMENTS, SEGMENT_CHIPS)
        self._template = (newest_first << np.arange(SEGMENT_CHIPS)).sum(axis=1)
        self._recent = np.zeros((5, 2), np.int64)
        self._signs = np.zeros((2, 2, SEGMENTS), np.int64)
        self._period_scores = np.zeros(PERIOD_SAMPLES, np.int64)
        self._search = np.array([0, WARM_UP_SAMPLES, 0, 0])
        self._count = 0

    def push(self, samples: Ints) -> list[int]:
        """The indices, counted from the first push, of those samples that declare a frame."""
        joined = np.concatenate([self._recent, samples])
        self._recent = joined[-5:]
        smooth = joined[1:] + joined[:-1]
        negative = smooth[4:] - 2 * smooth[2:-2] + smooth[:-4] < 0
        scores = _period_scores(negative, self._count, self._signs, self._template)
        joined = np.concatenate([self._period_scores, scores])
        self._period_scores = joined[-PERIOD_SAMPLES:]
        scores = scores + joined[:-PERIOD_SAMPLES]
        declared = _peaks(scores, self._count, self._wary_samples, self._search)
        self._count += len(samples)
        return declared.tolist()


@njit(cache=True)
def _period_scores(negative: Ints, first: int, signs: Ints, template: Ints) -> Ints:
    """Even and odd samples have their own registers of signs, one word a segment."""
    scores = np.zeros(len(negative), np.int64)
    for index in range(len(negative)):
        registers = signs[(first + index) & 1]
        carry_i, carry_q = np.int64(negative[index, 0]), np.int64(negative[index, 1])
        for segment in range(SEGMENTS):
            word_i = registers[0, segment] << 1 | carry_i
            word_q = registers[1, segment] << 1 | carry_q
            carry_i, carry_q = word_i >> SEGMENT_CHIPS, word_q >> SEGMENT_CHIPS
            registers[0, segment], registers[1, segment] = word_i & 0xFFFFFFFF, word_q & 0xFFFFFFFF
            i = abs(_ones(registers[0, segment] ^ template[segment]) - SEGMENT_CHIPS // 2)
            q = abs(_ones(registers[1, segment] ^ template[segment]) - SEGMENT_CHIPS // 2)
            scores[index] += max(i, q) + (min(i, q) >> 1)
    return scores


@njit(cache=True, inline="always")
def _ones(word: int) -> int:
    word -= word >> 1 & 0x55555555
    word = (word & 0x33333333) + (word >> 2 & 0x33333333)
    return ((word + (word >> 4) & 0x0F0F0F0F) * 0x01010101 >> 24) & 0xFF


@njit(cache=True)
def _peaks(scores: Ints, first: int, wary_samples: int, search: Ints) -> Ints:
    """A peak is declared once it has stood for PEAK_SAMPLES; the first of equal scores wins."""
    # With a peak, `deadline` is the sample that declares it; without, the end of the hold-off.
    peak, deadline, raised, wary_until = search
    declared = np.zeros(len(scores), np.bool_)
    for index, score in enumerate(scores):
        now = first + index
        threshold = max(THRESHOLD, peak, raised if now < wary_until else 0)
        if peak and now == deadline:
            declared[index], raised, wary_until = True, peak - (peak >> 2), now + wary_samples
            peak, deadline = 0, now + HOLD_OFF_SAMPLES
        elif score > threshold and (peak or now >= deadline):
            peak, deadline = score, now + PEAK_SAMPLES
    search[:] = peak, deadline, raised, wary_until
    return first + np.flatnonzero(declared)
