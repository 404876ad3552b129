"""Packets of any length, as runs of frames of which the final one is marked `last`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from metamux_models.frame import SAMPLES_PER_CHIP, SEQUENCE_BITS, Frame, air_chips
from metamux_models.lib.arrays import Ints
from metamux_models.quality import Quality, quality
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit


class Packet(NamedTuple):
    payload: bytes
    metadata: dict[str, Any]


def packet_samples(link: Link, payload: bytes) -> Iterator[Ints]:
    """A frame at a time, numbered from 0. An empty packet takes one."""
    starts = range(0, len(payload) or 1, link.frame_bytes)
    for sequence, start in enumerate(starts):
        yield transmit(
            link, payload[start : start + link.frame_bytes], sequence, start == starts[-1]
        )


def frame_metadata(link: Link, frame: Frame) -> dict[str, Any]:
    names = "crc_ok", "header_ok", "sequence", "last", "start", "clipped"
    return {name: getattr(frame, name) for name in names} | quality(link, frame)._asdict()


class Joiner:
    """Puts packets together. One is `crc_ok` only if all of its frames came, and are intact.

    A packet begins at frame 0 or, as an FPGA numbers them, at the one after a `last`.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._period = link, SAMPLES_PER_CHIP * air_chips(link)
        self._frames: list[Frame] = []
        self._previous: Frame | None = None
        self._is_whole = False

    def push(self, frame: Frame) -> list[Packet]:
        follows = self._follows(frame)
        begins = frame.header_ok and frame.sequence == 0 and not follows
        done = self._finish(is_whole=False) if begins else []
        if not self._frames:
            self._is_whole = begins or follows
        else:
            self._is_whole &= follows
        self._is_whole &= frame.crc_ok
        self._frames.append(frame)
        self._previous = frame
        if frame.header_ok and frame.last:
            done += self._finish(self._is_whole)
        return done

    def _follows(self, frame: Frame) -> bool:
        """Within a packet the time must fit too, or two packets' halves could be joined."""
        previous = self._previous
        if not (previous and previous.header_ok and frame.header_ok):
            return False
        is_next = (frame.sequence - previous.sequence) % (1 << SEQUENCE_BITS) == 1
        is_prompt = (frame.start - previous.start) % (1 << 32) < 1.5 * self._period
        return is_next and (previous.last or is_prompt)

    def _finish(self, is_whole: bool) -> list[Packet]:
        frames, self._frames = self._frames, []
        if not frames:
            return []
        mean = np.mean([quality(self._link, frame) for frame in frames], axis=0)
        metadata = {
            "crc_ok": is_whole,
            "frames": len(frames),
            "start": frames[0].start,
            "clipped": sum(frame.clipped for frame in frames),
        }
        payload = b"".join(frame.payload for frame in frames)
        return [Packet(payload, metadata | Quality(*mean.tolist())._asdict())]
