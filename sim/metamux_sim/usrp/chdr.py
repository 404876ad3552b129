"""CHDR, the packets between UHD and a USRP: RFNoC protocol 1.0 on a 64-bit bus."""

import ctypes
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

PROTOCOL_VERSION = 0x100
WORD_BYTES = 8


def words(**widths: int) -> Any:
    """A record of bit fields over 64-bit words, least significant first."""
    fields = [(name, ctypes.c_uint64, width) for name, width in widths.items()]
    return type("Words", (ctypes.LittleEndianStructure,), {"_fields_": fields})


Header = words(destination=16, length=16, sequence=16, metadata=5, kind=3, eov=1, eob=1, channel=6)
Route = words(source=16, hops=10, reserved=19, bus_width=3, version=16)
Operation = words(pending=8, code=8, payload=48)
Transaction = words(to_port=10, from_port=10, count=4, sequence=6, timed=1, ack=1, source=16)
Access = words(address=20, byte_enable=4, code=4, reserved=2, status=2, data=32)
StreamCommand = words(source=16, code=4, data=4, packets=40, octets=64)
StreamStatus = words(
    source=16, status=8, octet_room=40, packet_room=24, packets=40, octets=64, info=64
)


class Kind(IntEnum):
    MANAGEMENT = 0
    STREAM_STATUS = 1
    STREAM_COMMAND = 2
    CONTROL = 4
    DATA = 6
    TIMED_DATA = 7


@dataclass(frozen=True)
class Packet:
    """`body` is all that follows the header, so a timestamp is its first word."""

    kind: int
    destination: int
    body: bytes
    sequence: int = 0
    end_of_burst: bool = False

    @classmethod
    def parse(cls, datagram: bytes) -> Self:
        header = Header.from_buffer_copy(datagram)
        body = datagram[WORD_BYTES : header.length]
        return cls(header.kind, header.destination, body, header.sequence, bool(header.eob))

    @property
    def size(self) -> int:
        """Bytes as flow control counts them: in whole words."""
        return WORD_BYTES + len(self.body) + -len(self.body) % WORD_BYTES

    def __bytes__(self) -> bytes:
        header = Header(
            destination=self.destination,
            length=WORD_BYTES + len(self.body),
            sequence=self.sequence,
            kind=self.kind,
            eob=self.end_of_burst,
        )
        return bytes(header) + self.body
