"""Gathering frames into codewords, and decoding those on all cores."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..frame import SAMPLES_PER_CHIP, SEQUENCE_BITS, Frame, air_chips
from ..lib.arrays import Floats, Ints
from . import turbo
from .equalizer import Equalizer
from .parts import CODED, Part, signs

if TYPE_CHECKING:
    from .modem import CodedModem

Heard = tuple[Frame, Ints | Floats | None]  # with its equalized samples, if there are any


class FrameReceiver(Protocol):
    """One that has a deque `equalized`, as `SoftReceiver` does, gives soft decisions."""

    def push(self, samples: Any) -> list[Frame]: ...

    def flush(self) -> list[Frame]: ...


def with_samples(receiver: FrameReceiver, frames: list[Frame]) -> list[Heard]:
    """`frames` have just come from `receiver`."""
    kept = getattr(receiver, "equalized", None)
    return [(frame, None if kept is None else kept.popleft()) for frame in frames]


class CodedReceiver:
    """Samples in, codewords out. One that is still being decoded comes with a later call."""

    def __init__(self, modem: "CodedModem", frames: FrameReceiver) -> None:
        self._frames, self._decoder = frames, CodewordDecoder(modem)

    def push(self, samples: Ints | Floats) -> list[Frame]:
        return self._decoder.push(with_samples(self._frames, self._frames.push(samples)))

    def flush(self) -> list[Frame]:
        heard = with_samples(self._frames, self._frames.flush())
        return self._decoder.push(heard) + self._decoder.flush()


class CodewordDecoder:
    """The modem's frames in, codewords out, in order. Each core has a thread, by default."""

    def __init__(self, modem: "CodedModem", threads: int | None = None) -> None:
        self._modem, self._threads = modem, threads or _cores()
        self._period = SAMPLES_PER_CHIP * air_chips(modem.link)
        self._parts: dict[int, Part] = {}
        self._pool = ThreadPoolExecutor(self._threads)
        self._decoding: deque[Future[Frame]] = deque()
        self._earliest = 0

    def push(self, heard: Iterable[Heard]) -> list[Frame]:
        done: list[Frame] = []
        for frame, equalized in heard:
            part = Part(self._modem.link, frame, equalized)
            place = int(np.argmax(part.likeness(self._modem.markers)))
            if self._parts and not self._continues(place, frame):
                self._submit()
            self._parts[place] = part
            if place == self._modem.air_frames - 1:
                self._submit()
            done += self._collect(leaving=self._threads + 1)
        return done + list(self._collect(leaving=self._threads + 1))

    def flush(self) -> list[Frame]:
        if self._parts:
            self._submit()
        return list(self._collect(leaving=0))

    def _continues(self, place: int, frame: Frame) -> bool:
        """Whether a frame belongs to the codeword at hand. Lost samples make it come early."""
        places, previous = place - max(self._parts), self._parts[max(self._parts)].frame
        if places <= 0:
            return False
        if frame.header_ok and previous.header_ok:
            return (frame.sequence - previous.sequence) % (1 << SEQUENCE_BITS) == places
        return (frame.start - previous.start) / self._period < places + self._modem.air_frames / 2

    def _submit(self) -> None:
        parts, self._parts = self._parts, {}
        first = parts[min(parts)].frame
        self._earliest = max(first.start - min(parts) * self._period, self._earliest)
        first = replace(first, start=self._earliest)
        self._decoding.append(self._pool.submit(self._decode, parts, first))

    def _collect(self, leaving: int) -> Iterator[Frame]:
        while self._decoding and (len(self._decoding) > leaving or self._decoding[0].done()):
            yield self._decoding.popleft().result()

    def _decode(self, parts: dict[int, Part], first: Frame) -> Frame:
        information = turbo.decode_either(self._modem.code, self._attempts(parts))
        return self._modem.unpack(information, first)

    def _attempts(self, parts: dict[int, Part]) -> Iterator[turbo.Attempt]:
        """A frame that lost samples is sure of wrong bits, so the last resort is to do without it.
        Given a clean signal, the rates up to 3/5 can spare one frame of four."""
        places = range(self._modem.air_frames)
        arrived = [place in parts for place in places]
        intact = [place in parts and parts[place].frame.crc_ok for place in places]
        bodies = [part.body for part in parts.values() if part.body is not None]
        bits = np.array([part.bits for part in parts.values()])
        if bodies and intact != arrived:
            taps = self._modem.link.taps
            yield Equalizer(taps, np.array(bodies), CODED, signs()[CODED], tracked=True), arrived
        yield turbo.Decisions(bits), arrived
        if any(intact) and intact != arrived:
            yield turbo.Decisions(bits[np.compress(arrived, intact)]), intact


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
