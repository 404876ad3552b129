"""Tying frames to their file.

Each frame's spare bits hold a hash of the whole file and of the frame's place. Frames of two files
can each be intact and fit together; then their tags fit neither. Zero means no tag.
"""

import hashlib
from collections import deque
from dataclasses import replace
from typing import IO

from metamux_models.frame import Frame
from metamux_models.lib.arrays import Ints
from metamux_models.receiver import Receiver
from metamux_models.settings import Link

from ..devices.backends import FrameReceiver


def file_digest(file: IO[bytes]) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    while piece := file.read(1 << 16):
        digest.update(piece)
    return digest.digest()


def frame_tag(digest: bytes, index: int, bits: int) -> int:
    if not bits:
        return 0
    number = int.from_bytes(hashlib.sha256(digest + index.to_bytes(8, "little")).digest(), "little")
    return 1 + number % ((1 << bits) - 1)


class TaggingReceiver:
    """A receiver that reports no tags, with the golden model beside it to read them."""

    def __init__(self, receiver: FrameReceiver, link: Link) -> None:
        self._receiver, self._model = receiver, Receiver(link)
        self._waiting: deque[Frame] = deque()
        self._tags: dict[int, int] = {}

    def push(self, samples: Ints) -> list[Frame]:
        return self._tagged(self._receiver.push(samples), self._model.push(samples), False)

    def flush(self) -> list[Frame]:
        return self._tagged(self._receiver.flush(), self._model.flush(), True)

    def _tagged(self, frames: list[Frame], twins: list[Frame], is_end: bool) -> list[Frame]:
        self._waiting.extend(frames)
        self._tags |= {twin.sequence: twin.tag for twin in twins if twin.crc_ok}
        done = []
        while self._waiting and (
            is_end or not self._waiting[0].crc_ok or self._waiting[0].sequence in self._tags
        ):
            frame = self._waiting.popleft()
            done.append(replace(frame, tag=self._tags.get(frame.sequence, 0)))
        return done
