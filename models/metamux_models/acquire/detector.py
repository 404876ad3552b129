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
DECLARATION_DELAY = PEAK_SAMPLES + 2
"""Samples from an anchor to the one that declares it."""
# Samples from a chip to its edge's sign, and from a reset until scores use no earlier sample.
WARM_UP_SAMPLES = 2 * PERIOD_SAMPLES + 8


class Detector:
    """`template` has one bit for each chip of a period, oldest first."""

    def __init__(self, template: Ints) -> None:
        newest_first = template[::-1].reshape(SEGMENTS, SEGMENT_CHIPS)
        self._template = (newest_first << np.arange(SEGMENT_CHIPS)).sum(axis=1)
        self._recent = np.zeros((5, 2), np.int64)
        self._signs = np.zeros((2, 2, SEGMENTS), np.int64)
        self._period_scores = np.zeros(PERIOD_SAMPLES, np.int64)
        self._peak = np.zeros(2, np.int64)  # its score, and the index of its sample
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
        declared = _peaks(scores + joined[:-PERIOD_SAMPLES], self._count, self._peak)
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
def _peaks(scores: Ints, first: int, peak: Ints) -> Ints:
    """A peak is declared once it has stood for PEAK_SAMPLES; the first of equal scores wins."""
    declared = np.zeros(len(scores), np.bool_)
    for index in range(len(scores)):
        now = first + index
        if peak[0] and now - peak[1] == PEAK_SAMPLES:
            declared[index], peak[0] = True, 0
        elif scores[index] > max(peak[0], THRESHOLD) and now >= WARM_UP_SAMPLES:
            peak[0], peak[1] = scores[index], now
    return first + np.flatnonzero(declared)
