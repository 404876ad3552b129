"""One cell of a table: a number, perhaps with separators and a unit."""

import re
from functools import cache
from typing import NamedTuple

_UNIT = r"\s*(?P<unit>[kmg]?hz|[kmg]|db[\w/²^ ()]*)?"
_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9}
# Analysers mark a point that they did not measure with one of these, or with 9.91e37.
NO_VALUE = re.compile(
    r"|[-.?]+|[-+]?(?:nan|inf\w*)|#?n/?[av]|none|null|[-+]?9[.,]9\d*e\+?0?37", re.I
)


class Number(NamedTuple):
    """`unit` is "Hz", with its prefix already in `value`; a level's, in lower case; or ""."""

    value: float
    unit: str

    @property
    def is_offset(self) -> bool:
        return self.value >= 0 and self.unit in ("", "Hz")

    @property
    def is_level(self) -> bool:
        return self.unit.startswith("db") or (self.value < 0 and not self.unit)


def parse_number(cell: str, mark: str) -> Number | None:
    """`mark` is the decimal one. The other, a space or an apostrophe may set off thousands."""
    found = None if NO_VALUE.fullmatch(cell) else _pattern(mark).fullmatch(cell)
    if not found:
        return None
    digits = re.sub(rf"[^-+\de{mark}]", "", found["digits"].lower()).replace(",", ".")
    unit = found["unit"] or ""
    if not unit or unit.lower().startswith("db"):
        return Number(float(digits), unit.lower())
    return Number(float(f"{float(digits) * hertz(unit):.15g}"), "Hz")


def hertz(unit: str) -> float:
    return 1e-3 if unit == "mHz" else _PREFIXES.get(unit[0].lower(), 1.0)


@cache
def _pattern(mark: str) -> re.Pattern[str]:
    other = "," if mark == "." else "."
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other} '\u2019_]\d{{3}})+|\d+)"
    mantissa = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)"
    return re.compile(rf"(?P<digits>[-+]? ?{mantissa}(?:e[-+]?\d{{1,3}})?){_UNIT}", re.I | re.A)
