"""Finding the phase-noise table among a file's titles, settings, other traces and columns."""

import math
import re
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from metamux_models.channels.radios import checked_radio
from metamux_models.errors import SettingsError
from metamux_models.phase_noise import Spectrum

from .cells import NO_VALUE, Number, hertz, parse_number
from .grids import Grid

_COMMENT = re.compile(r"#(?![A-Z/0]{3,9}[!?])|[!%*]|//")  # #DIV/0! stands for a number
_HERTZ = re.compile(r"(?<![\d/a-z])(?<![\d/] )(?<!per )(?<!dbc[_ ])(?:[kmg] ?)?hz(?![a-z])", re.I)
_AXIS_UNIT = re.compile(r"\W*([xy])[- ]?(?:axis )?units?\b(.*)", re.I)
_NOT_THE_TRACE = re.compile(r"floor|limit|spur|mask|spec\b|carrier|power|dbm|gain|\bam\b", re.I)
_LIKE_A_NUMBER = re.compile(rf"#.*|.*\d.*|{NO_VALUE.pattern}", re.I)
_OTHER_LIST = re.compile(r"spur|marker", re.I)


class NoTable(Exception):
    """This way of cutting the file shows no table; another may."""


class Reading(NamedTuple):
    table: Spectrum
    notes: list[str]


class _Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: dict[int, Number]

    @property
    def is_data(self) -> bool:
        kinds = self.numbers.values()
        return any(n.is_offset for n in kinds) and any(n.is_level for n in kinds)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def find_table(grid: Grid) -> Reading:
    """Read with the decimal mark that suits most cells. If both do, and differ, refuse the file."""
    readings: list[tuple[Reading, bool]] = []
    errors = []
    numbered = [(line, cells) for line, cells in enumerate(grid.rows, 1) if any(cells)]
    parsed = [[_row(line, cells, mark) for line, cells in numbered] for mark in grid.marks]
    counts = [sum(len(row.numbers) for row in rows if row.is_data) for rows in parsed]
    for rows in (rows for rows, count in zip(parsed, counts, strict=True) if count == max(counts)):
        try:
            readings.append(_read(grid, rows))
        except NoTable:
            pass
        except SettingsError as error:
            errors.append(error)
    if not readings:
        raise errors[0] if errors else NoTable
    best = max((len(reading.table), is_ordered) for reading, is_ordered in readings)
    first, *others = (r for r, is_ordered in readings if (len(r.table), is_ordered) == best)
    if others and others[0].table != first.table:
        raise SettingsError(
            "its offsets may be fractions or thousands: write them without thousands separators"
        )
    return first


def _read(grid: Grid, rows: list[_Row]) -> tuple[Reading, bool]:
    """The table, and whether its offsets came in order."""
    runs = [list(run) for is_data, run in groupby(rows, lambda row: row.is_data) if is_data]
    if sum(map(len, runs)) < 2:
        raise NoTable
    place = {row.line: index for index, row in enumerate(rows)}

    def heads(run: list[_Row]) -> list[_Row]:
        above = rows[: place[run[0].line]][:-4:-1]
        return [row for row in above if not row.numbers][:2]

    def is_trace(run: list[_Row]) -> bool:
        text = " ".join(cell for row in heads(run) for cell in row.cells)
        return not _OTHER_LIST.search(text) or "/hz" in text.lower()

    seed = max(runs, key=lambda run: (len(run) > 1 and is_trace(run), len(run)))
    rough = _offset_column(seed, [], grid)
    traces = [run for run in runs if run is seed or is_trace(run)]
    block = _grow(traces, traces.index(seed), rough)
    first, last = place[block[0].line], place[block[-1].line]
    notes = []
    if others := sum(map(len, runs)) - len(block):
        lines = f"{grid.place}s {block[0].line} to {block[-1].line}"
        notes.append(f"read {lines}, and passed over {others} in other traces or lists")
    above = [row for row in heads(block) if row.line > _last_data_line(rows[:first])]
    if grid.marks == ".":
        _refuse_split_numbers(block, above)
    offsets = _offset_column(block, above, grid)
    levels, level_head = _level_column(block, above, notes)
    scale, shift = _units(rows[:first], above, offsets, level_head)

    points = []
    for index in range(max(first - 1, 0), min(last + 2, len(rows))):
        row, is_inside = rows[index], first <= index <= last
        offset, level = row.numbers.get(offsets), row.numbers.get(levels)
        if row.is_data and not is_inside:
            continue
        if offset and level and offset.is_offset:
            hz = offset.value * (1 if offset.unit else scale)
            points.append((hz, level.value + (_level_shift(level.unit) if level.unit else shift)))
        elif offset and NO_VALUE.fullmatch(row.cell(levels)):
            if is_inside or len(row.cells) > levels:
                notes.append(f"{grid.place} {row.line} has no level")
        elif _is_spoilt(row, offsets, levels, is_inside):
            raise SettingsError(
                f"{grid.place} {row.line}: {row.cell(offsets)!r:.30} and {row.cell(levels)!r:.30} "
                "are not an offset and a level"
            )
    table, is_ordered = _in_order([point for point in points if point[0] > 0])
    return Reading(table, notes[:5]), is_ordered


def _row(line: int, cells: list[str], mark: str) -> _Row:
    if _COMMENT.match(cells[0]) and not NO_VALUE.fullmatch(cells[0]):
        return _Row(line, cells, {})
    parsed = enumerate(parse_number(cell, mark) for cell in cells)
    return _Row(line, cells, {column: number for column, number in parsed if number})


def _last_data_line(rows: list[_Row]) -> int:
    return max(
        (row.line for row in rows if row.is_data and not row.cells[0][:1].isalpha()), default=0
    )


def _is_spoilt(row: _Row, offsets: int, levels: int, is_inside: bool) -> bool:
    """Whether it was meant as a point, and is no title or setting."""
    if _COMMENT.match(row.cells[0]) and not row.numbers:
        return False
    offset, level = row.cell(offsets), row.cell(levels)
    has_level = bool(re.search(r"(?<![\w])- ?[.,]?\d", level))
    if is_inside:
        return (levels in row.numbers and has_level) or bool(re.match(r"[-+]?[.,]?\d", offset))
    if offsets in row.numbers:
        return has_level or not level[:1].isalpha()
    return levels in row.numbers and has_level and bool(_LIKE_A_NUMBER.fullmatch(offset))


def _grow(runs: list[list[_Row]], seed: int, column: int) -> list[_Row]:
    """The seed, with the runs on either side whose offsets carry on from it."""

    def carries_on(earlier: list[_Row], later: list[_Row]) -> bool:
        ends = [run[end].numbers.get(column) for run in (earlier, later) for end in (0, -1)]
        steps = np.diff([end.value if end else math.nan for end in ends])
        return bool((steps >= 0).all() or (steps <= 0).all()) and steps[1] != 0

    block = runs[seed]
    for run in runs[seed + 1 :]:
        if not carries_on(block, run):
            break
        block = block + run
    for run in runs[:seed][::-1]:
        if not carries_on(run, block):
            break
        block = run + block
    return block


def _head(above: list[_Row], column: int) -> str:
    return " ".join(row.cell(column) for row in above[::-1] if sum(map(bool, row.cells)) > 1)


def _columns(block: list[_Row], kind: str) -> list[int]:
    """Those in which most rows have that kind of number."""
    width = max(len(row.cells) for row in block)
    counts = [
        sum(getattr(row.numbers.get(column), kind, False) for row in block)
        for column in range(width)
    ]
    return [column for column, count in enumerate(counts) if 2 * count > len(block)]


def _offset_column(block: list[_Row], above: list[_Row], grid: Grid) -> int:
    def merit(column: int) -> tuple[bool, ...]:
        values = [row.numbers[column].value for row in block if column in row.numbers]
        steps, head = set(np.diff(values)), _head(above, column).lower()
        is_named = bool(re.search(r"freq|\bf\b|hz", head))
        return steps != {0}, "offset" in head, is_named, steps != {1}

    columns = _columns(block, "is_offset")
    if not columns:
        raise SettingsError(f"its {grid.place}s do not have their offsets in one column")
    return max(columns, key=merit)


def _refuse_split_numbers(block: list[_Row], above: list[_Row]) -> None:
    """Unquoted in a CSV, 1,000 and -90,5 each fall into two cells."""
    width = max(len(row.numbers) for row in block)
    is_headed = any(sum(map(bool, row.cells)) >= width for row in above)
    is_whole = all(re.fullmatch(r"[-+]?\d*", cell) for row in block for cell in row.cells)
    if width > 2 and is_whole and not is_headed:
        raise SettingsError("its commas may part cells or digits: use decimal points, or a header")


def _level_column(block: list[_Row], above: list[_Row], notes: list[str]) -> tuple[int, str]:
    def merit(column: int) -> tuple[bool, ...]:
        head = _head(above, column).lower()
        is_named = bool(re.search(r"phase|l\(f\)|\bpn\b|/hz", head))
        return not _NOT_THE_TRACE.search(head), "total" in head, is_named

    columns = _columns(block, "is_level")
    if not columns:
        raise SettingsError("its levels are not in one column")
    column = max(columns, key=merit)
    head = _head(above, column)
    if len(columns) > 1:
        notes.append(f"of {len(columns)} columns of levels, took {head or column + 1!r}")
    return column, head or " ".join(above[0].cells if above else [])


def _units(
    before: list[_Row], above: list[_Row], offsets: int, level_head: str
) -> tuple[float, float]:
    """What turns bare offsets into Hz, and bare levels into dBc/Hz."""
    found = (_AXIS_UNIT.match(" ".join(row.cells)) for row in before)
    axes = {axis[1].lower(): axis[2] for axis in found if axis}
    titles = [" ".join(row.cells) for row in above]
    named = [title for title in titles if re.search("offset|freq", title, re.I)]
    alone = [
        title for title in named if "carrier" not in title.lower() or "offset" in title.lower()
    ]
    texts = [_head(above, offsets), axes.get("x", ""), *alone, *titles[:1]]
    unit = next(filter(None, map(_HERTZ.search, texts)), None)
    return hertz(unit[0]) if unit else 1.0, _level_shift(axes.get("y", "") or level_head)


def _level_shift(unit: str) -> float:
    if re.search(r"dbc", unit, re.I):
        return 0.0
    if re.search(r"dbm|dbv|dbfs|dbuv", unit, re.I):
        raise SettingsError("its levels are powers, not dBc/Hz: export the phase-noise trace")
    # The phase's one-sided density is twice a sideband's.
    return -10 * math.log10(2) if re.search(r"(?<![a-z])(?:db)?rad(?![a-z])", unit, re.I) else 0.0


def _in_order(points: list[tuple[float, float]]) -> tuple[Spectrum, bool]:
    """Analysers repeat the offset at which one segment of their sweep meets the next."""
    merged = [
        (offset, float(np.mean([level for _, level in same])))
        for offset, same in groupby(points, lambda point: point[0])
    ]
    table = sorted(merged)
    if len(table) < 2:
        raise NoTable
    for (offset, _), (following, _) in pairwise(table):
        if offset == following:
            raise SettingsError(f"it has the offset {offset:g} Hz twice: keep one trace")
    checked_radio(table)
    return tuple(table), table in (merged, merged[::-1])
