"""The outer code over the whole modem, which then looks like a modem with larger frames.

A codeword travels in parts, one in each of the modem's frames. Where the code is of use, those
frames' own headers are beyond the particle decoder. So each part starts with a marker that tells
its place, and the codeword has its own header and CRC.
"""

import struct
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from .. import receiver
from ..design import MODEM_RMS
from ..errors import SettingsError
from ..frame import (
    CRC_BYTES,
    HEADER_BYTES,
    SAMPLES_PER_CHIP,
    SEQUENCE_BITS,
    Frame,
    air_chips,
    pilots,
    require_modem,
    scrambler,
)
from ..lib.arrays import Bits, Floats, Ints
from ..reference import modem as float_modem
from ..reference.link import modulate
from ..settings import Link
from . import turbo
from .ldpc import CODE_BITS, ldpc_code

CODEWORD_VERSION = 1

_HEADER = struct.Struct("<B?HH")  # version, last, sequence, length
_PART_BITS = CODE_BITS["short"]
_MARKER_BITS = 64
_MARKERS = np.tile(np.array([[0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 1, 1], [0, 1, 1, 0]], np.uint8), 16)
_AIR_BYTES = (_MARKER_BITS + _PART_BITS) // 8


class FrameReceiver(Protocol):
    def push(self, samples: Ints) -> list[Frame]: ...

    def flush(self) -> list[Frame]: ...


class CodedModem:
    """How payloads become codewords, and codewords the modem's payloads.

    link: the one to put on the air. The code sets its `frame_bytes`.
    frame_bytes: payload bytes in a codeword.
    air_frames: the modem's frames for each codeword.
    rate: payload bits over the bits in those frames' payloads.
    """

    def __init__(self, link: Link, ldpc_frame: str = "normal") -> None:
        require_modem(link)
        if link.frame_bytes not in (Link().frame_bytes, _AIR_BYTES):
            raise SettingsError(f"the code fills frames of {_AIR_BYTES} bytes: omit frame_bytes")
        self.code = ldpc_code(ldpc_frame)
        self.link = replace(link, frame_bytes=_AIR_BYTES)
        self.frame_bytes = self.code.information_bits // 8 - _HEADER.size - CRC_BYTES
        self.air_frames = self.code.bits // _PART_BITS
        self.rate = self.frame_bytes / (self.air_frames * _AIR_BYTES)

    def payloads(self, payload: bytes, sequence: int, last: bool) -> list[bytes]:
        """What to transmit, frame by frame, for one codeword."""
        if len(payload) > self.frame_bytes:
            raise SettingsError(f"a codeword holds {self.frame_bytes} bytes, not {len(payload)}")
        body = _HEADER.pack(CODEWORD_VERSION, last, sequence % (1 << SEQUENCE_BITS), len(payload))
        body += payload.ljust(self.frame_bytes, b"\0")
        body += zlib.crc32(body).to_bytes(CRC_BYTES, "little")
        parts = turbo.encode(self.code, _to_bits(body)).reshape(self.air_frames, -1)
        return list(map(_to_bytes, np.hstack([_MARKERS[: self.air_frames], parts])))

    def receiver(self, frames: FrameReceiver | None = None) -> "CodedReceiver":
        """Gives a `Frame` for each codeword: by default from the bit-exact model's soft bits."""
        return CodedReceiver(self, frames or SoftReceiver(self.link))

    def unpack(self, information: Bits, first: Frame) -> Frame:
        """A decoded codeword, with the time and the measurements of `first`."""
        body = _to_bytes(information)
        version, last, sequence, length = _HEADER.unpack_from(body)
        intact = zlib.crc32(body[:-CRC_BYTES]) == int.from_bytes(body[-CRC_BYTES:], "little")
        intact &= version == CODEWORD_VERSION and length <= self.frame_bytes
        payload = body[_HEADER.size :][: length if intact else self.frame_bytes]
        fields = {"last": last, "sequence": sequence, "length": length}
        return replace(first, payload=payload, header_ok=intact, crc_ok=intact, **fields)


class SoftReceiver(receiver.Receiver):
    """The bit-exact receiver, which also keeps each frame's equalized samples."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self.equalized: deque[Ints] = deque()

    def decode(self, samples: Ints) -> tuple[Bits, int]:
        self.equalized.append(samples)
        return super().decode(samples)


class FloatSoftReceiver(SoftReceiver, float_modem.Receiver):  # type: ignore[misc]
    """The same in floating point."""


class _Part(NamedTuple):
    frame: Frame  # with the start of its codeword
    hard: turbo.Decisions
    soft: turbo.Equalizer | None


class CodedReceiver:
    """Gathers and decodes codewords: from soft bits behind a `SoftReceiver`, else from hard."""

    def __init__(self, modem: CodedModem, frames: FrameReceiver) -> None:
        self._modem, self._frames = modem, frames
        self._period = SAMPLES_PER_CHIP * air_chips(modem.link)
        self._parts: dict[int, _Part] = {}

    def push(self, samples: Ints) -> list[Frame]:
        return list(self._gather(self._frames.push(samples)))

    def flush(self) -> list[Frame]:
        return [*self._gather(self._frames.flush()), *self._finish()]

    def _gather(self, frames: list[Frame]) -> Iterator[Frame]:
        for frame in frames:
            place, part = self._part(frame)
            if self._parts:
                previous = max(self._parts)
                gap = part.frame.start - self._parts[previous].frame.start
                if place <= previous or abs(gap) > self._modem.air_frames * self._period // 2:
                    yield from self._finish()
            self._parts[place] = part
            if place == self._modem.air_frames - 1:
                yield from self._finish()

    def _part(self, frame: Frame) -> tuple[int, _Part]:
        bits, soft = _to_bits(frame.payload.ljust(_AIR_BYTES, b"\0")), None
        marker = 2.0 * bits[:_MARKER_BITS] - 1
        if isinstance(self._frames, SoftReceiver):
            samples, first = self._body(self._frames.equalized.popleft()), 8 * HEADER_BYTES
            signs = np.where(scrambler().ravel()[first:][: len(bits)], -1.0, 1.0)
            coded = slice(first + _MARKER_BITS, first + len(bits))
            soft = turbo.Equalizer(self._modem.link.taps, samples, coded, signs[_MARKER_BITS:])
            if not frame.crc_ok:
                marker = soft.estimate()[first:][:_MARKER_BITS] * signs[:_MARKER_BITS]
        place = int(np.argmax(_MARKERS[: self._modem.air_frames] @ marker))
        frame = replace(frame, start=frame.start - place * self._period)
        return place, _Part(frame, turbo.Decisions.of_bits(bits[_MARKER_BITS:]), soft)

    def _body(self, equalized: Ints) -> Floats:
        """What the chips after the pilots sent, alone."""
        link = self._modem.link
        known = pilots(link)
        samples = equalized[len(known) :] / MODEM_RMS
        samples[: link.overlap - 1] -= modulate(link, known)[len(known) :]
        return samples

    def _finish(self) -> Iterator[Frame]:
        """Decode the parts at hand. The code can do without one of four, given a clean signal."""
        parts, self._parts = self._parts, {}
        if parts:
            places, missing = range(self._modem.air_frames), turbo.Decisions(np.zeros(_PART_BITS))
            hard = [parts[place].hard if place in parts else missing for place in places]
            soft = [(place in parts and parts[place].soft) or missing for place in places]
            attempts = (soft, hard) if isinstance(self._frames, SoftReceiver) else (hard,)
            information = turbo.decode_either(self._modem.code, attempts)
            yield self._modem.unpack(information, parts[min(parts)].frame)


def _to_bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def _to_bytes(bits: Bits) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()
