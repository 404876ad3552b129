"""Cutting a stream of samples into frames."""

from collections import deque
from typing import NamedTuple

import numpy as np

from ..frame import SAMPLES_PER_CHIP, air_chips, require_modem
from ..lib.arrays import Floats, Ints, pad
from ..settings import Link
from .detector import DECLARATION_DELAY, Detector
from .timing import captured_samples, equalizer_start, frame_start, silence_start
from .training import template_table


class Capture(NamedTuple):
    """The samples of one frame. `anchor` is that sample's index in the whole stream."""

    samples: Ints
    first: int  # of `samples`, from the anchor
    anchor: int

    def at(self, start: int, count: int) -> Ints:
        return self.samples[start - self.first :][:count]


class Capturer:
    """A frame that is still arriving when the next is declared lost samples, and is cut short:
    the rest of it is zeros. A frame whose guard began before the stream did is ignored."""

    def __init__(self, link: Link) -> None:
        require_modem(link)
        self._detector = Detector(template_table(link), SAMPLES_PER_CHIP * air_chips(link))
        self._first, self._end = (
            silence_start(link),
            equalizer_start(link) + captured_samples(link),
        )
        self._anchors: deque[int] = deque()
        self._kept: Ints = np.zeros((0, 2), np.int64)
        self._dropped = 0
        # With this much silence, any frame that has begun is declared and complete.
        self.flush_samples = max(self._end, DECLARATION_DELAY + 1) - frame_start(link)

    def push(self, samples: Ints | Floats) -> list[Capture]:
        whole = np.rint(samples) if samples.dtype.kind == "f" else samples
        declared = self._detector.push(whole.astype(np.int64, copy=False))
        anchors = (index - DECLARATION_DELAY for index in declared)
        self._anchors.extend(anchor for anchor in anchors if anchor + self._first >= 0)
        self._kept = np.concatenate([self._kept, samples])
        seen = self._dropped + len(self._kept)

        captures = []
        while len(self._anchors) > 1 or (self._anchors and self._anchors[0] + self._end <= seen):
            anchor = self._anchors.popleft()
            cut = self._anchors[0] + DECLARATION_DELAY if self._anchors else seen
            stop = min(anchor + self._end, cut)
            frame = self._kept[anchor + self._first - self._dropped : stop - self._dropped]
            padded = pad(frame, 0, anchor + self._end - stop)
            captures.append(Capture(padded, self._first, anchor))

        oldest = (self._anchors[0] if self._anchors else seen - DECLARATION_DELAY) + self._first
        self._kept = self._kept[max(0, oldest - self._dropped) :]
        self._dropped = seen - len(self._kept)
        return captures
