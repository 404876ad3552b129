"""MATLAB's MAT-file of level 5, which `save -v6` and `save -v7` write.

SciPy would load a whole variable. This reads the real and the imaginary part side by side.
"""

import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from metamux_models.errors import MetamuxError

from .stream import Layout, Opened, Stream, interleaved

MAX_VARIABLES = 1024

_HEADER_BYTES, _MATRIX, _COMPRESSED, _IS_COMPLEX = 128, 14, 15, 0x800
_NUMBERS = ("i1", "u1", "i2", "u2", "i4", "u4")
_STORED_TYPES = dict(enumerate(_NUMBERS, 1)) | {7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(("f8", "f4", *_NUMBERS, "i8", "u8"), 6))
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "sampleratehz")
_PERIOD_NAME = "xdelta"  # Keysight's and Tektronix's analysers
_FEWEST_SAMPLES = 256
_DAMAGED = "it is a MAT-file that is truncated or damaged"


class _Variable(NamedTuple):
    place: int
    name: str
    shape: tuple[int, ...]
    kind: np.dtype
    is_complex: bool

    @property
    def length(self) -> int:
        return math.prod(self.shape)


def is_mat(start: bytes) -> bool:
    return start.startswith(b"MATLAB 5.0 MAT")


def read_mat(opened: Opened) -> Layout:
    with opened.again() as stream:
        order = "<" if stream.read(_HEADER_BYTES)[-2:] == b"IM" else ">"
        variables, hertz = _survey(stream, order)
    chosen = _chosen([each for each in variables if each.length >= _FEWEST_SAMPLES])
    opened.notes.append(f"the samples are its variable {' and '.join(v.name for v in chosen)}")
    kind = np.result_type(*(each.kind for each in chosen))
    size = sum(each.length * (1 + each.is_complex) for each in chosen) * kind.itemsize
    return Layout(_pieces(opened, order, chosen, kind), kind, hertz, size=size)


def _survey(stream: Stream, order: str) -> tuple[list[_Variable], float | None]:
    """The arrays of numbers, and the sample rate if a scalar's name says that it is that."""
    variables: list[_Variable] = []
    hertz = None
    for _ in range(MAX_VARIABLES + 1):
        if len(stream.peek(8)) < 8:
            return variables, hertz
        end = stream.position + 8 + struct.unpack(f"{order}II", stream.peek(8))[1]
        variable, inside = _variable(stream, order)
        if variable:
            variables.append(variable)
            name = variable.name.lower().replace("_", "")
            if variable.length == 1 and name in (*_RATE_NAMES, _PERIOD_NAME):
                kind, data = _stored_type(inside, order), _small_element(inside, order)
                value = float(np.frombuffer(data.ljust(8, b"\0"), kind, 1)[0])
                if 1e-12 <= value <= 1e12:
                    hertz = 1 / value if name == _PERIOD_NAME else value
        stream.skip(max(end - stream.position, 0))
    raise MetamuxError(
        f"it is a MAT-file of over {MAX_VARIABLES} variables: save the samples alone"
    )


def _chosen(arrays: list[_Variable]) -> list[_Variable]:
    """One complex vector, or else two real columns or rows, or else the vectors I and Q."""
    vectors = [each for each in arrays if each.length == max(each.shape)]
    pairs = [v for v in arrays if not v.is_complex and sorted(v.shape) == [2, v.length // 2]]
    found = [each for each in vectors if each.is_complex] or pairs
    if len(found) == 1:
        return found
    rails = sorted((v for v in vectors if v.name in "iqIQ"), key=lambda each: each.name.lower())
    is_pair = [v.name.lower() for v in rails] == ["i", "q"] and rails[0].length == rails[1].length
    if is_pair and not found:
        return rails
    names = ", ".join(each.name for each in found or arrays)
    if found:
        raise MetamuxError(f"it is a MAT-file of several signals ({names:.60}): save one alone")
    others = f"; {names:.60} is real-valued or a matrix" if names else ""
    raise MetamuxError(f"it is a MAT-file with no complex vector outside a struct or cell{others}")


def _pieces(opened: Opened, order: str, chosen: list[_Variable], kind: np.dtype) -> Iterator[bytes]:
    variable = chosen[0]
    with (
        _values(opened, order, variable) as (first, first_type),
        _values(opened, order, chosen[-1]) as (second, second_type),
    ):
        count = variable.length
        if variable.is_complex:
            second.skip(-(-count * first_type.itemsize // 8) * 8)
            second_type = _stored_type(second, order)
            second.skip(8)
        elif len(chosen) == 1 and variable.shape[0] == 2:  # stored by column, so in turn already
            while count and (data := first.read(min(count, 1 << 16) * first_type.itemsize)):
                values = np.frombuffer(data, first_type, len(data) // first_type.itemsize)
                count -= len(values)
                with np.errstate(invalid="ignore", over="ignore"):
                    converted = values.astype(kind)
                yield converted.tobytes()
            count = 0
        elif len(chosen) == 1:
            count //= 2
            second.skip(count * first_type.itemsize)
        yield from interleaved(first, second, (first_type, second_type), count, kind)
        second.peek(8)  # which reaches the checksum
        opened.flaws += filter(None, (first.damage, second.damage))


@contextmanager
def _values(opened: Opened, order: str, variable: _Variable) -> Iterator[tuple[Stream, np.dtype]]:
    with opened.again() as stream:
        stream.skip(variable.place)
        _, inside = _variable(stream, order)
        kind = _stored_type(inside, order)
        if struct.unpack(f"{order}II", inside.read(8))[1] != variable.length * kind.itemsize:
            raise MetamuxError(_DAMAGED)
        yield inside, kind


def _variable(stream: Stream, order: str) -> tuple[_Variable | None, Stream]:
    """The next variable, if it holds numbers, and a stream that stands at them."""
    place = stream.position
    tag, size = _tag(stream, order)
    stream.skip(8)
    if tag == _COMPRESSED:
        stream = stream.inflated(size)
        tag, size = _tag(stream, order)
        stream.skip(8)
    if tag != _MATRIX:
        raise MetamuxError(_DAMAGED)
    if not size:
        return None, stream
    (flags,) = struct.unpack_from(f"{order}I", _small_element(stream, order).ljust(4, b"\0"))
    if flags & 0xFF not in _CLASSES:
        return None, stream
    sizes = _small_element(stream, order)
    shape = struct.unpack_from(f"{order}{len(sizes) // 4}I", sizes)
    name = ascii(_small_element(stream, order).decode("latin-1"))[1:-1]
    kind = np.dtype(_CLASSES[flags & 0xFF])
    return _Variable(place, name, shape, kind, bool(flags & _IS_COMPLEX)), stream


def _tag(stream: Stream, order: str) -> tuple[int, int]:
    """An element of up to four bytes has its size in the type's upper half."""
    if len(head := stream.peek(8)) < 8:
        raise MetamuxError(_DAMAGED)
    tag, size = struct.unpack(f"{order}II", head)
    return tag, size


def _stored_type(stream: Stream, order: str) -> np.dtype:
    """MATLAB stores whole numbers in the smallest type that holds them, whatever their class."""
    if (tag := _tag(stream, order)[0] & 0xFFFF) not in _STORED_TYPES:
        raise MetamuxError(_DAMAGED)
    return np.dtype(order + _STORED_TYPES[tag])


def _small_element(stream: Stream, order: str) -> bytes:
    tag, size = _tag(stream, order)
    head = stream.read(8)
    if tag >> 16:
        return head[4:][: tag >> 16]
    if size > 4096:
        raise MetamuxError(_DAMAGED)
    return stream.read(-(-size // 8) * 8)[:size]
