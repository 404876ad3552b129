"""The outer code over the whole modem, which then looks like a modem with larger frames.

A codeword travels in parts, one in each of the modem's frames. Where the code is of use, those
frames' own headers are beyond the particle decoder. So each part starts with a marker that tells
its code and its place, and the codeword has its own header and CRC.
"""

import struct
import zlib
from dataclasses import replace

import numpy as np

from ..errors import SettingsError
from ..frame import CRC_BYTES, SEQUENCE_BITS, TAG_BITS, Frame, require_modem
from ..lib.arrays import Bits
from ..settings import Link
from . import turbo
from .ldpc import DEFAULT_RATE, ldpc_code
from .parts import AIR_BYTES, PART_BITS, markers, to_bits, to_bytes
from .receiver import CodedReceiver, FrameReceiver
from .soft import SoftReceiver

CODEWORD_VERSION = 1

_HEADER = struct.Struct("<BBHH")  # version, flags, sequence, length
_MOST_TAG_BYTES = 8


class CodedModem:
    """How payloads become codewords, and codewords the modem's payloads.

    link: the one to put on the air. The code sets its `frame_bytes`.
    frame_bytes: payload bytes in a codeword.
    air_frames: the modem's frames for each codeword.
    rate: payload bits over the bits in those frames' payloads.
    fields: what a recording's metadata says of the code.
    """

    def __init__(
        self, link: Link, ldpc_frame: str = "normal", ldpc_rate: str = DEFAULT_RATE
    ) -> None:
        require_modem(link)
        if link.frame_bytes not in (Link().frame_bytes, AIR_BYTES):
            raise SettingsError(f"the code fills frames of {AIR_BYTES} bytes: omit frame_bytes")
        self.code = ldpc_code(ldpc_frame, ldpc_rate)
        self.ldpc_frame, self.ldpc_rate = ldpc_frame, ldpc_rate
        self.fields = {"fec": "ldpc", "ldpc_frame": ldpc_frame, "ldpc_rate": ldpc_rate}
        self.link = replace(link, frame_bytes=AIR_BYTES)
        self.markers = markers(ldpc_frame, ldpc_rate)
        self.frame_bytes = self.code.information_bits // 8 - _HEADER.size - CRC_BYTES
        self.air_frames = self.code.bits // PART_BITS
        self.rate = self.frame_bytes / (self.air_frames * AIR_BYTES)

    def tag_bits(self, length: int, last: bool) -> int:
        """The room for a tag: in the last codeword's flags, and at the end of its padding."""
        return TAG_BITS + 8 * min(self.frame_bytes - length, _MOST_TAG_BYTES) if last else 0

    def payloads(self, payload: bytes, sequence: int, last: bool, tag: int = 0) -> list[bytes]:
        """What to transmit, frame by frame, for one codeword."""
        if len(payload) > self.frame_bytes:
            raise SettingsError(f"a codeword holds {self.frame_bytes} bytes, not {len(payload)}")
        room = self.tag_bits(len(payload), last)
        upper, lower = divmod(tag % (1 << room), 1 << TAG_BITS)
        flags, sequence = lower << 1 | last, sequence % (1 << SEQUENCE_BITS)
        body = _HEADER.pack(CODEWORD_VERSION, flags, sequence, len(payload)) + payload
        body += upper.to_bytes(room // 8, "little").rjust(self.frame_bytes - len(payload), b"\0")
        body += zlib.crc32(body).to_bytes(CRC_BYTES, "little")
        parts = turbo.encode(self.code, to_bits(body)).reshape(self.air_frames, -1)
        return list(map(to_bytes, np.hstack([self.markers, parts])))

    def receiver(self, frames: FrameReceiver | None = None) -> CodedReceiver:
        """Gives a `Frame` for each codeword: by default from the golden model's soft bits."""
        return CodedReceiver(self, frames or SoftReceiver(self.link))

    def unpack(self, information: Bits, first: Frame) -> Frame:
        """A decoded codeword, with the time and the measurements of `first`."""
        body = to_bytes(information)
        version, flags, sequence, length = _HEADER.unpack_from(body)
        padded = body[_HEADER.size : -CRC_BYTES]
        intact = zlib.crc32(body[:-CRC_BYTES]) == int.from_bytes(body[-CRC_BYTES:], "little")
        intact &= version == CODEWORD_VERSION and length <= self.frame_bytes
        if not intact:
            flags = sequence = length = 0
        upper = padded[len(padded) - self.tag_bits(length, bool(flags)) // 8 :]
        return replace(
            first,
            payload=padded[:length] if intact else padded,
            header_ok=intact,
            crc_ok=intact,
            last=bool(flags),
            sequence=sequence,
            length=length,
            tag=int.from_bytes(upper, "little") << TAG_BITS | flags >> 1,
        )
