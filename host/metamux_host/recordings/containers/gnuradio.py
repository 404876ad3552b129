"""What GNU Radio's File Meta Sink writes: segments of samples, each after a header.

A header is a serialized dictionary of 149 bytes, and then the stream's tags, which are skipped.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from metamux_models.errors import MetamuxError

from .stream import Layout, Opened

HEADER_BYTES, MAX_HEADER_BYTES = 149, 16 << 20

_TYPES = dict(enumerate(("<i1", "<i2", "<i4", "<i8", "<i8", "<f4", "<f8")))
_NEEDED = {"version": int, "rx_rate": float, "size": int, "type": int, "strt": int, "bytes": int}
# A list's link, which is a pair before 3.9 and a dictionary since; a pair; a symbol; its length.
_ENTRY = re.compile(rb"[\x07\x09]\x07\x02\x00([\x01-\x10])")
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TRUE, _FALSE, _TUPLE, _TIME_BYTES = 0x00, 0x01, 0x0C, 4 + 9 + 9


def is_meta(start: bytes) -> bool:
    return bool(_ENTRY.match(start)) and b"rx_rate" in start[:HEADER_BYTES]


def read_meta(opened: Opened) -> Layout:
    if not (header := _parse(opened.stream.peek(HEADER_BYTES))):
        raise MetamuxError("its GNU Radio header is truncated or damaged")
    return _layout(header, _segments(opened, header))


def with_detached_header(layout: Layout, start: bytes) -> Layout:
    """`start`: of the file NAME.hdr, beside a file of samples alone."""
    header = _parse(start)
    return replace(_layout(header, layout.pieces), size=layout.size) if header else layout


def _layout(header: dict[str, Any], pieces: Iterator[bytes]) -> Layout:
    if header["version"] != 0 or header["type"] not in _TYPES:
        raise MetamuxError("its GNU Radio header is of a version or a type that is not read")
    component = np.dtype(_TYPES[header["type"]])
    # Integers have no complex type there: they come as I and Q in turn.
    if component.kind == "f" and not header.get("cplx") and header["size"] == component.itemsize:
        raise MetamuxError("its GNU Radio stream is real-valued, and the modem needs I and Q")
    hertz = header["rx_rate"] if 0 < header["rx_rate"] <= 1e12 else None
    return Layout(pieces, component, hertz, may_end_anywhere=True)


def _segments(opened: Opened, first: dict[str, Any]) -> Iterator[bytes]:
    stream = opened.stream
    while start := stream.peek(HEADER_BYTES):
        header = _parse(start)
        if not header or (header["type"], header["size"]) != (first["type"], first["size"]):
            opened.flaws.append(f"the header at byte {stream.position} is truncated or damaged")
            return
        stream.skip(header["strt"])
        end = stream.position + header["bytes"]
        if header["bytes"]:
            yield from stream.pieces(header["bytes"])
            if stream.position < end:
                opened.flaws.append("the recording is truncated: it ends before its header says")
        elif (following := stream.peek(HEADER_BYTES)) and not is_meta(following):
            opened.notes.append("its last header was never finished, so it was read to its end")
            yield from stream.pieces()


def _parse(data: bytes) -> dict[str, Any] | None:
    header: dict[str, Any] = {}
    place = 0
    try:
        while entry := _ENTRY.match(data, place):
            place = entry.end() + entry[1][0]
            name, tag = data[entry.end() : place].decode("latin-1"), data[place]
            place += 1
            if tag in _NUMBERS:
                (header[name],) = struct.unpack_from(_NUMBERS[tag], data, place)
                place += struct.calcsize(_NUMBERS[tag])
            elif tag in (_TRUE, _FALSE):
                header[name] = tag == _TRUE
            elif tag == _TUPLE:
                place += _TIME_BYTES
            else:
                return None
    except (IndexError, struct.error):
        return None
    if not all(isinstance(header.get(name), kind) for name, kind in _NEEDED.items()):
        return None
    return (
        header
        if HEADER_BYTES <= header["strt"] <= MAX_HEADER_BYTES and header["bytes"] >= 0
        else None
    )
