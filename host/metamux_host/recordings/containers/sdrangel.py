"""SDRangel's .sdriq: 32 bytes of header, whose CRC is its only signature."""

import struct
import zlib

import numpy as np

from metamux_models.errors import MetamuxError

from .stream import Layout, Opened

_HEADER = struct.Struct("<IQQIII")  # rate, frequency, time, bits, filler, CRC-32 of the others
_TYPES = {16: "<i2", 24: "<i4"}


def is_sdriq(start: bytes) -> bool:
    if len(start) < _HEADER.size:
        return False
    return bool(_HEADER.unpack_from(start)[-1] == zlib.crc32(start[: _HEADER.size - 4]))


def read_sdriq(opened: Opened) -> Layout:
    if not is_sdriq(header := opened.stream.read(_HEADER.size)):
        opened.notes.append("its .sdriq header is damaged, or older than the one with a CRC")
        return Layout(opened.stream.pieces())
    hertz, _, _, bits, _, _ = _HEADER.unpack(header)
    if bits not in _TYPES:
        raise MetamuxError(f"it is an .sdriq of {bits}-bit samples; those of 16 and 24 are read")
    return Layout(opened.stream.pieces(), np.dtype(_TYPES[bits]), hertz or None, bits=bits)
