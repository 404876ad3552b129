"""NumPy's .npy. Only its header is parsed, so nothing is unpickled and the array is not loaded."""

import math
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.lib import format as npy_format

from metamux_models.errors import MetamuxError

from .stream import Layout, Opened, Stream, interleaved

MAX_HEADER_BYTES, MAX_CHANNELS = 10_000, 64


def is_npy(start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY")


def read_npy(opened: Opened) -> Layout:
    shape, is_fortran, dtype = _header(opened.stream)
    sizes = [size for size in (shape[::-1] if is_fortran else shape) if size != 1] or [1]
    component = _component_of_pair(dtype)
    if component is None and (dtype.kind not in "iuf" or dtype.itemsize > 8):
        raise MetamuxError(f"it is a NumPy array of {dtype!s:.40}: save complex numbers")
    if component is None and len(sizes) == 1:
        raise MetamuxError(
            "its array is real-valued, and the modem needs I and Q: "
            "save it as complex, or as two columns"
        )
    if len(sizes) == 1:
        sizes.append(1)
    if len(sizes) > 2 or min(sizes) > MAX_CHANNELS or (component is None and 2 not in sizes):
        raise MetamuxError(f"its array has the shape {shape!s:.40}: save one row of samples")
    count, is_by_row = max(sizes), sizes[0] < sizes[1]
    if component is None and is_by_row:
        pieces, size = _rows(opened, dtype, count), 2 * count * dtype.itemsize
    else:
        size = (count if is_by_row else math.prod(sizes)) * dtype.itemsize
        pieces = opened.stream.pieces(size)
    if component is not None and is_by_row:
        opened.notes.append(f"of its {sizes[0]} channels, the first was read")
    channels = 1 if component is None or is_by_row else sizes[1]
    return Layout(pieces, dtype if component is None else component, channels=channels, size=size)


def _header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype]:
    start = stream.peek(12)
    is_first = start[6:7] == b"\1"
    if int.from_bytes(start[8 : 10 if is_first else 12], "little") > MAX_HEADER_BYTES:
        raise MetamuxError(f"its .npy header is damaged, or over {MAX_HEADER_BYTES} bytes")
    read = npy_format.read_array_header_1_0 if is_first else npy_format.read_array_header_2_0
    try:
        with warnings.catch_warnings(action="ignore"):
            stream.skip(8)
            shape, is_fortran, dtype = read(stream)
    except Exception:  # NumPy parses the header as Python, and raises all kinds
        raise MetamuxError("its .npy header is truncated or damaged") from None
    if min(shape, default=1) < 1:
        raise MetamuxError("its array is empty")
    return shape, is_fortran, dtype


def _component_of_pair(dtype: np.dtype) -> np.dtype | None:
    """For a complex type, or a record of two like numbers."""
    if dtype.kind == "c" and dtype.itemsize <= 16:
        return np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")
    parts = [field[0] for field in (dtype.fields or {}).values()]
    is_pair = len(parts) == 2 and parts[0] == parts[1] and 2 * parts[0].itemsize == dtype.itemsize
    return parts[0] if is_pair and parts[0].kind in "iuf" and dtype.itemsize <= 16 else None


def _rows(opened: Opened, dtype: np.dtype, count: int) -> Iterator[bytes]:
    with opened.again() as second:
        second.skip(opened.stream.position + count * dtype.itemsize)
        yield from interleaved(opened.stream, second, (dtype, dtype), count, dtype)
