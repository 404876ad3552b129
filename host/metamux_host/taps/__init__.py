"""Pulse taps, from files as people save them. What could be read in two ways is refused."""

import math
import os
from pathlib import Path

from metamux_models.errors import SettingsError
from metamux_models.pulses import PULSES
from metamux_models.settings import MAX_OVERLAP

from ..lib.files import PathLike
from .binary import parse_binary
from .coe import is_coe, parse_coe
from .mif import is_mif, parse_mif
from .radix import Declarations
from .text import decode_text, parse_text

MAX_TAPS_BYTES = 1 << 20
_MEMORY_SUFFIXES = (".hex", ".mem", ".mif", ".memh", ".memb")  # seldom decimal


def read_pulse(name_or_path: str) -> str | tuple[float, ...]:
    """A pulse's name as it is, or else the taps in that file."""
    if name_or_path in PULSES:
        return name_or_path
    if not os.path.exists(name_or_path):
        raise SettingsError(f"pulse {name_or_path!r} is no file, nor one of {', '.join(PULSES)}")
    return read_taps(name_or_path)


def read_taps(path: PathLike) -> tuple[float, ...]:
    """One row or column of real numbers, for `Link(pulse=...)`.

    The file may be text, CSV, .coe, .mif, .fcf, .npy, .npz, .mat or .xlsx.
    Its content tells which.
    """
    with Path(path).open("rb") as file:
        content = file.read(MAX_TAPS_BYTES + 1)
    try:
        return parse_taps(content, Path(path).suffix.lower() in _MEMORY_SUFFIXES)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def parse_taps(content: bytes, is_memory: bool = False) -> tuple[float, ...]:
    if len(content) > MAX_TAPS_BYTES:
        raise SettingsError(f"a file of taps may have up to {MAX_TAPS_BYTES >> 20} MiB")
    taps = parse_binary(content)
    if taps is None:
        taps = _of_text(decode_text(content), is_memory)
    if not 1 <= len(taps) <= MAX_OVERLAP:
        raise SettingsError(f"it has {len(taps)} taps, and a pulse has 1 to {MAX_OVERLAP}")
    for number, tap in enumerate(taps, 1):
        if not math.isfinite(tap):
            raise SettingsError(f"tap {number} is {tap}, not a finite number")
    if not any(taps):
        raise SettingsError("all of its taps are zero")
    return tuple(taps)


def _of_text(text: str, is_memory: bool) -> list[float]:
    if is_coe(text):
        return parse_coe(text)
    if is_mif(text):
        return parse_mif(text)
    declared = Declarations(text)
    taps = declared.taps()
    if taps is None:
        taps = parse_text(text, declared.radix == 10, is_memory or declared.is_hinted)
    declared.check_length(taps)
    return taps
