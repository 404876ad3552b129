"""The ways in which a file may be cut into rows and cells, likeliest first."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from metamux_models.errors import SettingsError

from ..lib.extras import naming_missing_extras
from ..taps.text import decode_text, normalized

_MAX_UNPACKED_BYTES = 32 << 20
_MAX_CELLS = 1 << 20
_MAX_LINE = 1 << 16
_DELIMITERS = ";\t|,"
_SPACED_UNIT = re.compile(r"(?<=[\d.]) +(?=(?:[kmg]?hz|[kmg]|db\S*)(?:[\s:,]|$))", re.I)
_BETWEEN_WORDS = re.compile(r"\s*(?:[\s@=]|[:,;](?=\s))+\s*")


class Grid(NamedTuple):
    """place: what a row is in the file. marks: those that may be the decimal one."""

    rows: list[list[str]]
    place: str
    marks: str
    notes: tuple[str, ...] = ()


def grids(content: bytes) -> Iterator[Grid]:
    upright = []
    for grid in _sheets(content) if content.startswith(b"PK\x03\x04") else _texts(content):
        upright.append(grid)
        yield grid
    for grid in upright:
        if len(grid.rows) * max(map(len, grid.rows), default=0) <= _MAX_CELLS:
            columns = [list(cells) for cells in zip_longest(*grid.rows, fillvalue="")]
            yield grid._replace(rows=columns, place="column")


def _texts(content: bytes) -> Iterator[Grid]:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SettingsError("it is an old .xls workbook: save it as .xlsx or CSV")
    try:
        lines = decode_text(content).split("\n")
    except SettingsError:
        raise SettingsError("it is neither text nor .xlsx") from None
    if any(len(line) > _MAX_LINE for line in lines):
        raise SettingsError(f"a line is longer than {_MAX_LINE} characters")
    # What follows a comment's mark may still head the columns, but is never a row of them.
    lines = [re.sub(r"(?<=\S)\s+(?:#(?![A-Z/0]{2})|//).*", "", line) for line in lines]
    for delimiter in _DELIMITERS:
        if any(delimiter in line for line in lines):
            rows = [_cells(line, delimiter) for line in lines]
            has_quoted_comma = any("," in cell for row in rows for cell in row)
            yield Grid(rows, "line", ".," if delimiter != "," or has_quoted_comma else ".")
    words = [_BETWEEN_WORDS.split(_SPACED_UNIT.sub("", line.strip())) for line in lines]
    rows = [[word.strip("\"'") for word in row] for row in words]
    width = max((len(row) for row in rows if _has_number(row)), default=0)
    pairs = zip(rows, lines, strict=True)
    yield Grid(
        [row if _has_number(row) else _heads(line, width) for row, line in pairs], "line", ".,"
    )


def _heads(line: str, width: int) -> list[str]:
    """One for each column, if the line can be cut so; or else the line as a title."""
    words = line.strip("#!% ")
    cuts = (re.split(gap, words) for gap in (r"\s{2,}", r"\s+(?![(\[])"))
    return next((cut for cut in cuts if len(cut) == width), [line.strip()])


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    if len(cells) == 1 and delimiter in cells[0]:  # a spreadsheet held the row in one cell
        cells = cells[0].split(delimiter)
    return [cell.strip().removeprefix('="').strip("\"'* ") for cell in cells]


def _has_number(row: list[str]) -> bool:
    return any(re.match(r"-[.,]?\d", word) for word in row) or bool(re.match(r"\+?\d", row[0]))


def _sheets(content: bytes) -> list[Grid]:
    with naming_missing_extras():
        from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" not in archive.namelist():
            raise SettingsError("it is a zip archive, but no .xlsx: save the table as CSV")
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise SettingsError("it holds far more than a table: save the table alone")
        with warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(io.BytesIO(content), data_only=True).worksheets
    except SettingsError:
        raise
    except Exception as error:  # openpyxl raises all kinds on a damaged file
        raise SettingsError(f"it is damaged or cut short ({error!r:.80})") from None
    if any(sheet.max_row * sheet.max_column > _MAX_CELLS for sheet in sheets):
        raise SettingsError("it holds far more than a table: save the table alone")
    sheets.sort(key=lambda sheet: sheet.sheet_state != "visible")
    return [
        Grid(
            [[_text(cell) for cell in row] for row in sheet.values],
            "row",
            ".,",
            (f"from the sheet {sheet.title!r}",) if len(sheets) > 1 else (),
        )
        for sheet in sheets
    ]


def _text(cell: object) -> str:
    """A fraction is written so that no one can take its point for a thousands separator."""
    if isinstance(cell, float):
        return f"{cell:.15e}"
    return "" if cell is None else normalized(str(cell)).strip()
