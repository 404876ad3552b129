"""Messages between the host and a board's serial bridge; docs/boards.md has the rules.

A byte carries 7 bits. Its top bit marks the first of a message, so that a receiver finds its place
again after any damage, with no timer and no escapes.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from .registers import ADDRESS_BITS, WORD_BITS

PROTOCOL_VERSION = 1
BAUD = 1_000_000

SYMBOL_BITS = 7
FIRST_BYTE = 1 << SYMBOL_BITS
SEQUENCE_BITS = 6
# From the last sent to the first; each is sent with its highest bit first.
FIELD_BITS = {
    "data": WORD_BITS,
    "address": ADDRESS_BITS,
    "sequence": SEQUENCE_BITS,
    "kind": 3,
    "version": 3,
}
CRC_BITS = 14
CRC_POLYNOMIAL = 0x202D
CRC_INITIAL = 0x3FFF
FIELD_BYTES = sum(FIELD_BITS.values()) // SYMBOL_BITS
MESSAGE_BYTES = FIELD_BYTES + CRC_BITS // SYMBOL_BITS


class Kind(IntEnum):
    SYNC = 0
    READ = 1
    WRITE = 2
    SYNCED = 4
    DONE = 5
    REFUSED = 6


class Message(NamedTuple):
    kind: int
    sequence: int = 0
    address: int = 0
    data: int = 0
    version: int = PROTOCOL_VERSION


def encode(message: Message) -> bytes:
    """Each field wraps at its width."""
    bits = 0
    for name, width in reversed(FIELD_BITS.items()):
        bits = bits << width | getattr(message, name) % (1 << width)
    symbols = _symbols(bits, FIELD_BYTES)
    symbols += _symbols(_crc(symbols), MESSAGE_BYTES - FIELD_BYTES)
    return bytes([symbols[0] | FIRST_BYTE, *symbols[1:]])


class Parser:
    """Finds the intact messages in bytes that come in pieces of any size, and skips all else."""

    def __init__(self) -> None:
        self._symbols: list[int] = []

    def push(self, received: bytes) -> list[Message]:
        messages = []
        for byte in received:
            if byte & FIRST_BYTE:
                self._symbols = [byte ^ FIRST_BYTE]
            elif 0 < len(self._symbols) < MESSAGE_BYTES:
                self._symbols.append(byte)
                # Over data followed by its own CRC, the CRC is zero.
                if len(self._symbols) == MESSAGE_BYTES and _crc(self._symbols) == 0:
                    messages.append(_decode(self._symbols[:FIELD_BYTES]))
        return messages


def _decode(symbols: list[int]) -> Message:
    bits = sum(symbol << SYMBOL_BITS * place for place, symbol in enumerate(reversed(symbols)))
    fields = {}
    for name, width in FIELD_BITS.items():
        bits, fields[name] = divmod(bits, 1 << width)
    return Message(**fields)


def _symbols(bits: int, count: int) -> list[int]:
    return [(bits >> SYMBOL_BITS * place) % FIRST_BYTE for place in reversed(range(count))]


def _crc(symbols: Iterable[int]) -> int:
    crc = CRC_INITIAL
    for symbol in symbols:
        crc ^= symbol << CRC_BITS - SYMBOL_BITS
        for _ in range(SYMBOL_BITS):
            crc <<= 1
            if crc >> CRC_BITS:
                crc ^= 1 << CRC_BITS | CRC_POLYNOMIAL
    return crc
