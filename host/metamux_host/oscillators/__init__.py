"""Phase-noise tables, from files as analysers and spreadsheets save them, and back."""

import os
from collections.abc import Callable
from pathlib import Path

from metamux_models.channels.radios import RADIOS
from metamux_models.errors import SettingsError
from metamux_models.phase_noise import Spectrum

from ..lib.files import PathLike, write_text
from .grids import grids
from .table import NoTable, Reading, find_table

MAX_TABLE_BYTES = 4 << 20

_Say = Callable[[str], None]


def read_radio(name_or_path: str, say: _Say | None = None) -> str | Spectrum:
    """A radio's name as it is, or else the table in that file."""
    if name_or_path.lower() in RADIOS:
        return name_or_path.lower()
    if not os.path.exists(name_or_path):
        raise SettingsError(f"radio {name_or_path!r} is no file, nor one of {', '.join(RADIOS)}")
    return read_phase_noise(name_or_path, say)


def read_phase_noise(path: PathLike, say: _Say | None = None) -> Spectrum:
    """One oscillator's pairs of an offset in Hz and a level in dBc/Hz, for `Channel(radio=...)`.

    The file may be text, CSV or .xlsx. `say` is told what was read, and what was passed over.
    """
    with Path(path).open("rb") as file:
        content = file.read(MAX_TABLE_BYTES + 1)
    try:
        table, notes = parse_phase_noise(content)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    if say:
        (first, high), (last, low) = table[0], table[-1]
        span = f"{high:g} dBc/Hz at {first:g} Hz to {low:g} at {last:g} Hz"
        say("; ".join([f"{path}: {len(table)} points, from {span}", *notes]))
    return table


def parse_phase_noise(content: bytes) -> Reading:
    if len(content) > MAX_TABLE_BYTES:
        raise SettingsError(f"a phase-noise table may have up to {MAX_TABLE_BYTES >> 20} MiB")
    for grid in grids(content):
        try:
            table, notes = find_table(grid)
        except NoTable:
            continue
        return Reading(table, [*grid.notes, *notes])
    raise SettingsError(
        "it has no phase-noise table: two or more rows, each an offset in Hz and a level in "
        "dBc/Hz, which is negative"
    )


def write_phase_noise(path: PathLike, table: Spectrum, title: str, overwrite: bool = False) -> None:
    rows = "".join(f"{offset:.3f},{level:.2f}\n" for offset, level in table)
    heading = f"# metamux phase noise, format 1: {' '.join(title.split())}\n"
    write_text(path, f"{heading}Offset (Hz),Phase noise (dBc/Hz)\n{rows}", overwrite)
