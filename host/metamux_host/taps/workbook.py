"""Taps in an Excel workbook. A sheet shows what its text would not: which cells are empty."""

import io
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from metamux_models.errors import SettingsError

from ..lib.extras import naming_missing_extras
from .text import INDEX_HEADER, NUMBER, missing_tap, normalized, parse_text

MAX_CELLS = 1 << 20

_Grid = list[list[str]]


def read_workbook(file: io.BytesIO) -> list[float]:
    with naming_missing_extras():
        from openpyxl import load_workbook
        from openpyxl.utils import get_column_letter

    sheets = load_workbook(file, data_only=True).worksheets
    if sum(sheet.max_row * sheet.max_column for sheet in sheets) > MAX_CELLS:
        raise SettingsError("it holds far more than a pulse: save the taps alone")
    for sheet, written in zip(sheets, load_workbook(file).worksheets, strict=True):
        _refuse_uncalculated(sheet, written)
    grids = [
        [
            ["" if cell is None else " ".join(normalized(str(cell)).split()) for cell in row]
            for row in sheet.values
        ]
        for sheet in sheets
    ]
    filled = [grid for grid in grids if any(map(any, grid))]
    if len(filled) != 1:
        raise SettingsError(f"it has {len(filled)} sheets with values, and must have one")
    rows, columns = filled[0], [list(column) for column in zip(*filled[0], strict=True)]
    if _most_numbers(columns) >= _most_numbers(rows):
        _refuse_empty_taps(
            rows, lambda along, across: f"{get_column_letter(across + 1)}{along + 1}"
        )
    else:
        for number, (header, row) in enumerate(pairwise(rows), 2):
            if _most_numbers([row]) > 1 and (at := missing_tap(header, row)) is not None:
                raise _empty_cell(f"{get_column_letter(at + 1)}{number}")
        _refuse_empty_taps(
            columns, lambda along, across: f"{get_column_letter(along + 1)}{across + 1}"
        )
    return parse_text("\n".join(map("\t".join, rows)))


def _refuse_uncalculated(values: Any, written: Any) -> None:
    """Programs write formulas without their results."""
    for row in written.iter_rows():
        for cell in row:
            if cell.data_type == "f" and values[cell.coordinate].value is None:
                raise SettingsError(
                    f"cell {cell.coordinate} has a formula but no value: "
                    "open the workbook in a spreadsheet, and save it"
                )


def _refuse_empty_taps(lines: _Grid, name: Callable[[int, int], str]) -> None:
    """`lines` run across the taps: they are the rows, if the taps stand in a column."""
    used = [n for n, line in enumerate(lines) if _is_number(next(filter(None, line), ""))]
    if not used:
        return
    place = max(n for at in used for n, cell in enumerate(lines[at]) if _is_number(cell))
    # A title may stand further off, but taps start right after their header.
    headers = [at for at in range(used[0]) if lines[at][place]]
    first = headers[-1] + 1 if headers else used[0]
    is_numbered = all(any(lines[at][:place]) for at in used)  # then an empty line hides no tap
    for at in range(first, used[-1] + 1):
        if not lines[at][place] and (any(lines[at]) or not is_numbered):
            raise _empty_cell(name(at, place))

    cells = [lines[at][place] for at in used]
    if used[0] and not is_numbered and all(map(_is_number, cells)) and _is_ramp(cells):
        header = lines[used[0] - 1]
        later = [n for n, cell in enumerate(header) if cell and n > place]
        if later or INDEX_HEADER.fullmatch(header[place]):
            empty = name(used[0], later[0] if later else place + 1)
            raise SettingsError(f"cell {empty} is empty: there is an index, but no taps beside it")


def _empty_cell(name: str) -> SettingsError:
    return SettingsError(f"cell {name} is empty: write its tap, or delete it")


def _is_ramp(cells: list[str]) -> bool:
    steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    return (
        len(steps) > 1
        and steps[0] != 0
        and all(abs(step - steps[0]) <= 1e-6 * abs(steps[0]) for step in steps)
    )


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".", 1)))


def _most_numbers(lines: _Grid) -> int:
    return max(sum(map(_is_number, line)) for line in lines)
