"""NumPy arrays to and from the bits of an Amaranth layout.

A run of payloads has one row a transfer. An `ArrayLayout` adds an axis. A struct is given as a dict
of its fields and comes back as a structured array. Fields may be up to 64 bits wide.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import data
from numpy.typing import ArrayLike, NDArray

from metamux_hdl.export.layouts import Field, as_layout, fields

Payloads = ArrayLike | Mapping[str, Any]
Words = NDArray[np.uint64]  # one row a transfer, least significant word first


def given_fields(shape: ShapeLike, payloads: Payloads) -> dict[Field, NDArray[Any]]:
    """The column, or the one value, of each field that `payloads` does not leave out."""
    _check_structure(shape, payloads)
    columns = {field: _column(payloads, field.path) for field in fields(shape)}
    return {field: column for field, column in columns.items() if column is not None}


def word_count(shape: ShapeLike) -> int:
    return -(-Shape.cast(shape).width // 64)


def pack(shape: ShapeLike, payloads: Payloads) -> Words:
    """Fields that are left out are 0, and a field's single value is repeated."""
    columns = given_fields(shape, payloads)
    (rows,) = np.broadcast_shapes((1,), *(column.shape for column in columns.values()))
    words = np.zeros((rows, word_count(shape)), np.uint64)
    for field, column in columns.items():
        if not column.size or not field.width:
            continue
        low = -(1 << field.width - 1) if field.signed else 0
        if column.dtype.kind not in "biu":
            raise TypeError(f"{field.name} must be whole numbers, not {column.dtype}")
        if not low <= int(column.min()) <= int(column.max()) < low + (1 << field.width):
            raise ValueError(f"{field.name} does not fit its {field.width} bits")
        bits = column.astype(np.uint64) & np.uint64((1 << field.width) - 1)
        word, shift = divmod(field.offset, 64)
        words[:, word] |= bits << np.uint64(shift)
        if shift + field.width > 64:
            words[:, word + 1] |= bits >> np.uint64(64 - shift)
    return words


def unpack(shape: ShapeLike, words: Words) -> NDArray[Any]:
    payloads = np.zeros(len(words), _dtype(shape))
    for field in fields(shape):
        if not field.width:
            continue
        word, shift = divmod(field.offset, 64)
        bits = words[:, word] >> np.uint64(shift)
        if shift + field.width > 64:
            bits |= words[:, word + 1] << np.uint64(64 - shift)
        # Up against bit 63 and back down, which extends the sign or clears what lies above.
        spare = np.uint8(64 - field.width)
        column = _column(payloads, field.path)
        assert column is not None
        column[...] = (bits << spare).view(np.int64 if field.signed else np.uint64) >> spare
    return payloads


def _dtype(shape: ShapeLike) -> np.dtype[Any]:
    layout = as_layout(shape)
    if layout is None:
        return np.dtype(np.uint64 if Shape.cast(shape) == Shape(64) else np.int64)
    if isinstance(layout, data.ArrayLayout):
        return np.dtype((_dtype(layout.elem_shape), (layout.length,)))
    return np.dtype([(name, _dtype(member.shape)) for name, member in layout])


def _column(payloads: Any, path: tuple[str | int, ...]) -> NDArray[Any] | None:
    for step in path:
        if isinstance(step, str) and step not in _names(payloads):
            return None
        if isinstance(step, str):
            payloads = payloads[step]
        elif np.ndim(payloads):
            payloads = np.asarray(payloads)[:, step]
    return np.asarray(payloads)


def _names(payloads: Any) -> tuple[str, ...]:
    names = tuple(payloads) if isinstance(payloads, Mapping) else np.asarray(payloads).dtype.names
    if names is None:
        raise TypeError("a struct's payloads must be a dict of its fields, or a structured array")
    return names


def _check_structure(shape: ShapeLike, payloads: Any) -> None:
    """A misspelt field must not pass for one that is left out."""
    layout = as_layout(shape)
    if isinstance(layout, data.ArrayLayout):
        if np.ndim(payloads) and np.shape(payloads)[1:2] != (layout.length,):
            raise ValueError(f"payloads need {layout.length} columns, not {np.shape(payloads)}")
    elif layout is not None:
        for name in _names(payloads):
            _check_structure(layout[name].shape, payloads[name])
