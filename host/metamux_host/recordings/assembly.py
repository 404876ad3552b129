"""Putting received frames in their places in a file."""

import math
import tempfile
from enum import IntEnum
from itertools import groupby
from typing import IO

from metamux_models.errors import MetamuxError
from metamux_models.frame import SEQUENCE_BITS, Frame

_SEQUENCES = 1 << SEQUENCE_BITS
_STARTS = 1 << 32  # the hardware's count of samples wraps
_DOUBT_SAMPLES, _DOUBT_SHARE = 4, 3e-4  # of the time between two frames, for the clocks' error


class State(IntEnum):
    """What has come of a frame. A better copy replaces a worse one."""

    MISSING = 0
    HEADERLESS = 1
    DAMAGED = 2
    INTACT = 3


class Assembly:
    """Writes frames into `file` by their sequence numbers, so a transmission that loops is fine.

    A frame whose header is damaged has no number. It waits for the next that has, and is placed by
    its time of arrival. `period` is the samples from one frame to the next.

    length: of the file, once its last frame's header has come.
    span: the samples from the first frame to the latest.
    tags, last_tag: of the intact frames.
    shortfalls: runs of frames that took less time than they were sent in, and by how many samples.
    """

    def __init__(self, file: IO[bytes], frame_bytes: int, period: int, first_sequence: int) -> None:
        self._file, self._frame_bytes, self._period = file, frame_bytes, period
        self._first_sequence = first_sequence
        self.states = bytearray()
        self.length: int | None = None
        self.span, self.tags, self.last_tag = 0, bytearray(), 0
        self.shortfalls: list[tuple[range, int]] = []
        self._intact = 0
        self._latest: int | None = None
        self._frames: int | None = None
        self._anchor: tuple[int, int] | None = None  # the latest numbered frame's index and start
        self._waiting: list[int] = []
        self._spool = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 (closed by finish)

    @property
    def is_whole(self) -> bool:
        return self._intact == self._frames

    def add(self, frame: Frame) -> None:
        if self._latest is not None:
            self.span += max(self._elapsed(frame.start - self._latest), 0)
        self._latest = frame.start
        if not frame.header_ok:
            self._waiting.append(frame.start)
            self._spool.write(frame.payload)
            return
        index = self._index(frame.sequence)
        if not frame.last and frame.length != self._frame_bytes:
            raise MetamuxError(
                f"its frames hold {frame.length} bytes: give --frame-bytes {frame.length}"
            )
        if self._contradicts(index, frame):
            raise MetamuxError(
                f"it holds more than one file: frame {index} fits none of the frames before it"
            )
        self._place_waiting((index, frame.start))
        self._put(index, frame.payload, State.INTACT if frame.crc_ok else State.DAMAGED)
        if frame.crc_ok and frame.last:
            self.last_tag = frame.tag
        elif frame.crc_ok:
            self.tags[index] = frame.tag
        self._note_shortfall(index, frame.start)
        self._anchor = index, frame.start
        if frame.last:
            self._frames, self.length = index + 1, index * self._frame_bytes + frame.length

    def finish(self, expected_length: int | None, most: float = math.inf) -> int:
        """End the file, and return its length.

        If no frame told that, `expected_length` does, unless it is over `most`.
        """
        self._place_waiting(None)
        self._spool.close()
        if self.length is None and expected_length is not None and expected_length <= most:
            frames = max(-(-expected_length // self._frame_bytes), 1)
            numbered = max(self.states.rfind(State.INTACT), self.states.rfind(State.DAMAGED)) + 1
            if numbered < frames <= len(self.states) + _SEQUENCES:  # else it is another file's
                self._frames, self.length = frames, expected_length
        if self._frames is not None:
            self.states = self.states[: self._frames].ljust(self._frames, bytes([State.MISSING]))
        length = len(self.states) * self._frame_bytes if self.length is None else self.length
        self._file.truncate(length)
        return length

    def copy(self, out: IO[bytes], with_gaps: bool) -> int:
        """Write the finished file, with or without its missing frames, and return the size."""
        written = 0
        for run in self.runs(*(state for state in State if with_gaps or state != State.MISSING)):
            self._file.seek(run.start * self._frame_bytes)
            for _ in run:
                written += out.write(self._file.read(self._frame_bytes))
        return written

    def runs(self, *wanted: State) -> list[range]:
        """The frames that are in one of these states."""
        found, start = [], 0
        for is_wanted, run in groupby(self.states, wanted.__contains__):
            stop = start + sum(1 for _ in run)
            found += [range(start, stop)] * is_wanted
            start = stop
        return found

    def _index(self, sequence: int) -> int:
        """Of the indices with this sequence number, the nearest to the frame that is due."""
        due = self._anchor[0] + 1 if self._anchor else 0
        if due == self._frames:
            due = 0
        index = (sequence - self._first_sequence) % _SEQUENCES
        return index + _SEQUENCES * max(round((due - index) / _SEQUENCES), 0)

    def _note_shortfall(self, index: int, start: int) -> None:
        if self._anchor and (run := range(self._anchor[0], index)):
            due = len(run) * self._period
            if (lost := due - self._elapsed(start - self._anchor[1])) > (
                _DOUBT_SAMPLES + _DOUBT_SHARE * due
            ):
                self.shortfalls.append((run, lost))

    def _contradicts(self, index: int, frame: Frame) -> bool:
        end = index * self._frame_bytes + frame.length
        if self._frames is not None and self.length is not None:
            if end != self.length if frame.last else index + 1 >= self._frames:
                return True
        elif frame.last and max(self.states[index:], default=0) > State.HEADERLESS:
            return True
        if not frame.crc_ok or index >= len(self.states) or self.states[index] != State.INTACT:
            return False
        self._file.seek(index * self._frame_bytes)
        return self._file.read(frame.length) != frame.payload

    def _place_waiting(self, following: tuple[int, int] | None) -> None:
        count, first = len(self._waiting), self._anchor[0] + 1 if self._anchor else 0
        self._spool.seek(0)
        for number, start in enumerate(self._waiting):
            if following and following[0] - first == count:  # they just fill the gap
                index = first + number
            elif self._anchor:
                index = self._anchor[0] + max(self._periods(start - self._anchor[1]), 0)
            elif following:
                index = following[0] - self._periods(following[1] - start)
            else:
                index = max(self._periods(start - self._waiting[0]), 0)
            payload = self._spool.read(self._frame_bytes)
            if index >= 0:
                self._put(index, payload, State.HEADERLESS)
        self._waiting.clear()
        self._spool.seek(0)

    def _periods(self, samples: int) -> int:
        return round(self._elapsed(samples) / self._period)

    def _elapsed(self, samples: int) -> int:
        """A codeword that lost samples may seem to start before the one that came first."""
        return (samples + 2 * self._period) % _STARTS - 2 * self._period

    def _put(self, index: int, payload: bytes, state: State) -> None:
        for table in (self.states, self.tags):
            table.extend(bytes(max(index + 1 - len(table), 0)))
        if state > self.states[index]:
            self._intact += state == State.INTACT
            self.states[index] = state
            self._file.seek(index * self._frame_bytes)
            self._file.write(payload)
