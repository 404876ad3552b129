"""Samples with no header: what a file's name says of them, and what their bytes look like."""

import re
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
from sigmf.sigmffile import dtype_info

from ..metadata import complex_datatype
from .stream import COMPRESSED_SUFFIXES

# The names that UHD, GNU Radio, URH and other tools have for SigMF's types.
RAW_FORMATS = {
    **dict.fromkeys(("cs16", "sc16", "ci16", "complex32s"), "ci16_le"),
    **dict.fromkeys(("cf32", "fc32", "cfile"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64"), "cf64_le"),
    **dict.fromkeys(("cs8", "sc8", "ci8", "complex16s"), "ci8"),
    **dict.fromkeys(("cu8", "complex16u"), "cu8"),
    **dict.fromkeys(("cu16", "complex32u"), "cu16_le"),
    "cs32": "ci32_le",
}
ENOUGH_BYTES = 1 << 18

# In bits a byte, against the rarer types.
_HANDICAPS = {
    **dict.fromkeys(("cs16", "cs8", "cu8", "cf32", "cf64"), 0.0),
    **dict.fromkeys(("ci16_be", "cu16", "cf32_be"), 0.2),
    "cs32": 0.3,
}
_CLOSE, _MOST_GUESSES = 0.3, 3
_ROW_BYTES = 256
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_([1-9]\d{0,10})_fc\.")


def component_of(format: str) -> np.dtype:
    """The type of an I or a Q, from a name above or a SigMF datatype."""
    datatype = complex_datatype(RAW_FORMATS.get(format.lower(), format))
    return np.dtype(dtype_info(datatype)["component_dtype"])


def suffix_of(name: str) -> str:
    """In lower case, with no dot, and not that of a compressor."""
    path = PurePath(name.lower())
    return (path.with_suffix("") if path.suffix in COMPRESSED_SUFFIXES else path).suffix[1:]


def rate_in_name(name: str) -> float | None:
    return float(match[1]) if (match := _GQRX.match(PurePath(name).name)) else None


def telling_rows(data: bytes) -> bytes:
    """Without digital silence, which looks the same in every type."""
    rows = np.frombuffer(data, np.uint8, len(data) // _ROW_BYTES * _ROW_BYTES)
    rows = rows.reshape(-1, _ROW_BYTES)
    return rows[(rows != rows[:, :1]).any(axis=1)].tobytes()


def likely_formats(rows: bytes) -> list[str]:
    """The likeliest first: a signal takes the fewest bits to describe in its own type."""
    if not rows:
        return ["cs16"]
    costs = {name: _cost(rows, component_of(name)) + extra for name, extra in _HANDICAPS.items()}
    ranked = sorted(costs, key=costs.__getitem__)
    return [name for name in ranked[:_MOST_GUESSES] if costs[name] <= costs[ranked[0]] + _CLOSE]


def whole_rows(pieces: Iterator[bytes], row_bytes: int = _ROW_BYTES) -> Iterator[bytes]:
    """The same bytes, cut only between rows. What is left over comes last."""
    rest = b""
    for piece in pieces:
        data = rest + piece
        cut = len(data) - len(data) % row_bytes
        rest = data[cut:]
        if cut or not piece:
            yield data[:cut]
    if rest:
        yield rest


def _cost(rows: bytes, component: np.dtype) -> float:
    """In bits a byte."""
    values, bits = np.frombuffer(rows, component), 8 * component.itemsize
    words = np.frombuffer(rows, f"{component.byteorder}u{component.itemsize}")
    used = int(np.bitwise_or.reduce(words))
    idle = (used & -used).bit_length() - 1  # low bits, as in 12-bit samples at the top of 16
    if component.kind != "f":
        centred = values - float(component.kind == "u") * 2 ** (bits - 1)
        powers = np.mean(np.square(centred, dtype=float).reshape(-1, 64), axis=1) / 4**idle
        return float(np.mean(np.log2(2 * np.pi * np.e * (powers + 1 / 12))) / 2 / (bits / 8))
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[values != 0])
        if 2 * np.sum((sizes > 1e-12) & (sizes < 1e12)) <= len(sizes):
            return np.inf
    mantissa = np.finfo(component).nmant
    shares = np.unique(words >> mantissa, return_counts=True)[1] / len(words)
    return float((max(mantissa - idle, 0) - shares @ np.log2(shares)) / (bits / 8))
