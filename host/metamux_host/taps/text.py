"""Taps as text: a row or a column, a spreadsheet's export, or a list pasted from a program."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise

from metamux_models.errors import SettingsError

from .code import plain_lists, with_brackets
from .words import refuse_undeclared

NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan|inf)", re.I)
INDEX_HEADER = re.compile(r"[nik#]|n[or]\.?|idx|index|(?:tap |sample )?(?:number|no\.?|#)", re.I)

_MARKS = {  # UTF-32 first: its mark starts as UTF-16's does
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_LOOK_ALIKES = str.maketrans("\u2212\u2013", "--", "\ufeff\u200b\x1a")
_MAX_LINE = 1 << 17

# A spreadsheet's #N/A and #DIV/0! stand for taps, and 5% is no comment either.
_COMMENT = re.compile(r'(?:^"|)(?:#(?!N/A|NV\b|[A-Z/0]{3,9}[!?])|//|```|(?<!\d)%).*')
_LIST = re.compile(r"[^\[\]{}]*(?:\[\w*\]\s*=\s*)?[\[{](.*)[\]}][^\[\]{}\d]*(?:\d\d\W*)?", re.S)
_ROW_LABEL = re.compile(r'"?[^\W\d][^=:,;.\t]{0,80}[=:,;\t]\s*(?=[-+."\d]\S{0,40}[,;\s]+[-+."\d])')
_STARTS_A_NUMBER = re.compile(
    r"""[\s,;"'(]*(?:[-+]?\.?\d|[-+]?(?:nan|inf(?:inity)?|n/?a|null)\b|#|""$|\w\.\d)""", re.I
)
_HEADER_WITH_NUMBER = re.compile(r"\d+[ -]?(?:tap|point|coef).*|,0|[-+.\de]+ \*", re.I)
_MAY_HOLD_TAPS = re.compile(r"^\w+[\s=:]+[-+]?\d*[.,]\d+$|[\[{][-+.,\s\de]{1,999}$")
_BLANK = re.compile(r'(?:"")?(?:[,;\s](?:"")?)+|')
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?", re.I)

_Line = tuple[int, str]


def decode_text(content: bytes) -> str:
    """Digits are the same in every legacy code page, so any of them will do for the rest."""
    encoding = next((name for name, marks in _MARKS.items() if content.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace") if encoding == "utf-8" else "\0"
    if "\0" in text:
        raise SettingsError("it is neither text nor .npy, .npz, .mat or .xlsx")
    return "\n".join(normalized(text).splitlines())


def normalized(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)


def parse_text(text: str, is_decimal: bool = False, is_hinted: bool = False) -> list[float]:
    """`is_decimal`: it is declared so. `is_hinted`: something suggests another radix."""
    uncommented = "\n".join(_COMMENT.sub("", line) for line in plain_lists(text).split("\n"))
    if not is_decimal:
        refuse_undeclared(re.findall(r"[^\s,]+", uncommented), is_hinted)
    lines = _data_lines(with_brackets(uncommented))
    if not lines:
        raise SettingsError("it has no line of numbers")
    split = _splitter([line for _, line in lines])
    rows = [[_checked(number, cell) for cell in split(line)] for number, line in lines]
    cells = _vector(rows, [number for number, _ in lines])
    if len(rows) == 1:
        _refuse_empty_end(uncommented, lines[0][0])
    if len(rows[0]) == 1 and _is_index(cells):
        _refuse_lone_index(uncommented, lines[0][0])
    if not is_decimal:
        refuse_undeclared(cells, is_hinted)
    _refuse_ambiguous(cells, is_column=len(rows) > 1)
    return [float(cell.replace(",", ".")) for cell in cells]


def _data_lines(text: str) -> list[_Line]:
    """The lines of numbers, without titles, brackets and empty cells at their ends."""
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if not _BLANK.fullmatch(line)]
    if any(len(line) > _MAX_LINE for _, line in lines):
        raise SettingsError(f"a line is longer than {_MAX_LINE} characters")
    if listed := _bracketed(lines):
        return listed
    is_wrapped = any(line.startswith("Columns ") for _, line in lines)  # MATLAB's display
    data: list[_Line] = []
    for (number, line), (_, following) in pairwise([*lines, (0, "0")]):
        if line == '""' and not _STARTS_A_NUMBER.match(following):
            continue  # an empty row between titles, and no missing tap
        is_words = not data and not _STARTS_A_NUMBER.match(line)
        is_title = is_words or (not data and _HEADER_WITH_NUMBER.fullmatch(line))
        label = _ROW_LABEL.match(line) if is_words else None
        if label and _has_only_numbers(line[label.end() :]):
            line, is_title = line[label.end() :], False
        if is_title and _MAY_HOLD_TAPS.search(line):
            raise SettingsError(f"line {number} may be a tap or a title: start a title with #")
        if not is_title and not (is_wrapped and line.startswith("Column")):
            data.append((number, line))
    if data and is_wrapped:
        return [(data[0][0], " ".join(line for _, line in data))]
    if len(data) == 1 and data[0][1][0] in ",;":
        raise SettingsError(f"line {data[0][0]} starts with an empty cell: is a tap missing?")
    return [(number, line.strip(",;\t ")) for number, line in data]


def _bracketed(lines: list[_Line]) -> list[_Line]:
    """The rows of a list from Python, MATLAB or C, in which a line break means nothing."""
    start = next((i for i, (_, line) in enumerate(lines) if re.search(r"[\[{]", line)), None)
    if start is None or any(_has_only_numbers(line) for _, line in lines[:start]):
        return []
    text = " ".join(line.removesuffix("...") for _, line in lines[start:])
    listed = _LIST.fullmatch(re.sub(r"np\.\w+\(([^()]{1,40})\)", r"\1", text))
    if not listed or not _STARTS_A_NUMBER.match(listed[1].lstrip("[ ")):
        return []
    rows = (row.strip("[], \t") for row in re.split(r"[;\]]", listed[1]))
    return [(lines[start][0], re.sub(r"[,\s]+", " ", row)) for row in rows if row]


def _has_only_numbers(line: str) -> bool:
    return bool(re.fullmatch(r'[-+.,;"\s\deE]*', line))


def _splitter(lines: list[str]) -> Callable[[str], list[str]]:
    """How to cut a line into cells. What matters is whether a comma parts them or is decimal."""
    text = "\n".join(lines)
    delimiter = next((mark for mark in ";\t" if mark in text), ",")
    words = text.split()
    has_decimal_commas = len(words) > 1 and all(map(_DECIMAL_COMMA.fullmatch, words))
    if delimiter == "," and (has_decimal_commas or "," not in text):
        return lambda line: [word.strip("\"'") for word in line.split()]
    return lambda line: next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _checked(line: int, cell: str) -> str:
    cell = cell.strip().strip("'")
    if NUMBER.fullmatch(cell.replace(",", ".", 1)):
        return cell
    if not cell:
        raise SettingsError(f"line {line} has an empty cell among the taps")
    if cell == "...":
        raise SettingsError(f"line {line} has '...': taps were left out when it was printed")
    if re.search(r"\d[ij]\)?$", cell):
        raise SettingsError(f"line {line}: {cell!r:.60} is complex, and a pulse is real")
    raise SettingsError(f"line {line}: {cell!r:.40} is not a number")


def _vector(rows: list[list[str]], lines: list[int]) -> list[str]:
    """The one row or column, apart from one that only numbers the taps."""
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(rows[0]):
            raise SettingsError(
                f"line {line} has {len(row)} numbers, but line {lines[0]} has {len(rows[0])}: "
                "taps must be one row or one column"
            )
    columns = [list(column) for column in zip(*rows, strict=True)]
    for vectors in (rows, columns):
        if len(vectors) == 1 or (len(vectors) == 2 and _is_index(vectors[0])):
            return vectors[-1]
    raise SettingsError(
        f"it is a table of {len(rows)} rows and {len(columns)} columns: "
        "taps must be one row or one column"
    )


def _is_index(cells: list[str]) -> bool:
    numbers = [float(cell.replace(",", ".")) for cell in cells]
    return len(cells) > 2 and numbers[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(numbers))


def _refuse_lone_index(text: str, number: int) -> None:
    """An index is no ramp if its header says so, or has a second column over empty cells."""
    *before, first = text.split("\n")[:number]
    header = next((line for line in reversed(before) if line.strip()), "")
    if (mark := first.rstrip(' "')[-1:]) in ",;\t" and header.strip(f"{mark} ").count(mark):
        raise SettingsError(f"line {number} has an index, and an empty cell in place of its tap")
    if INDEX_HEADER.fullmatch(header.strip(' ",;\t')):
        raise SettingsError(f"line {number} has an index, and no tap beside it")


def missing_tap(header: list[str], row: list[str]) -> int | None:
    """In a row whose every tap has its own heading, the place of a heading with no tap."""
    pairs = list(zip(header, row, strict=False))
    headings = [heading for heading, cell in pairs if cell]
    if len(headings) < 2 or not all(headings):
        return None
    return next((at for at, (heading, cell) in enumerate(pairs) if heading and not cell), None)


def _refuse_empty_end(text: str, number: int) -> None:
    *before, row = text.split("\n")[:number]
    for mark in ",;\t" if before else "":
        cells = ([cell.strip(' "') for cell in line.split(mark)] for line in (before[-1], row))
        if before[-1].count(mark) == row.count(mark) and (at := missing_tap(*cells)) is not None:
            raise SettingsError(f"line {number} has no tap under its heading in column {at + 1}")


def _refuse_ambiguous(cells: list[str], is_column: bool) -> None:
    whole = [cell for cell in cells if cell.lstrip("+-").isdigit()]
    with_comma = [cell for cell in cells if "," in cell]
    marked = with_comma + [cell for cell in cells if "." in cell]
    if with_comma and marked != with_comma:
        raise SettingsError("it mixes decimal points with commas")

    # Were all the taps marked, the two readings would differ only in scale.
    may_be_grouped = marked and all(map(_THOUSANDS.fullmatch, marked))
    if may_be_grouped and any(abs(float(cell)) >= (1 if with_comma else 10) for cell in whole):
        raise SettingsError(f"{marked[0]} may be a fraction or thousands: drop the separators")

    halves = zip(*(cell.split(",") for cell in with_comma), strict=True)
    if with_comma == cells and any(_is_index(list(half)) for half in halves):
        raise SettingsError("its commas may be decimal or set off an index: use decimal points")

    may_be_split = whole == cells and len(cells) % 2 == 0 and set(cells[::2]) <= {"0", "-0", "1"}
    if may_be_split and not is_column and len(cells) > 2 and max(map(len, cells[1::2])) > 1:
        raise SettingsError("its commas may be decimal or part the taps: use decimal points")

    # pandas heads a column with 0, others with its length. A symmetric pulse ends as it starts.
    is_odd_one = is_column and len(cells) > 3 and len(whole) <= 2 and cells[0] != cells[-1]
    if is_odd_one and cells[0] in ("0", str(len(cells) - 1)):
        raise SettingsError(
            f"the first line may be a header or a tap: delete it, or write {cells[0]}.0"
        )
