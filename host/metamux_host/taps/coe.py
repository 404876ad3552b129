"""Taps in a Xilinx coefficient file: statements `keyword = value;`, then comments to line's end."""

import re

from metamux_models.errors import SettingsError

from .text import NUMBER

_VECTORS = ("coefdata", "memory_initialization_vector")
_STATEMENT = re.compile(r"(?:^|;)[ \t]*(\w+)[ \t]*=([^;=]*)(?=(;?))", re.MULTILINE)
_MAX_WIDTH = 64


def is_coe(text: str) -> bool:
    return bool(re.search(rf"\b({'|'.join(_VECTORS)})[ \t]*=", text, re.IGNORECASE))


def parse_coe(text: str) -> list[float]:
    values: dict[str, str] = {}
    uncommented = re.sub(r"^[ \t]*[;#%].*=.*", ";", text.lower(), flags=re.MULTILINE)
    for keyword, value, end in _STATEMENT.findall(uncommented):
        if not end:
            raise SettingsError(f"{keyword} has no closing semicolon: is the file cut short?")
        if keyword in values:
            raise SettingsError(f"it has {keyword} twice")
        values[keyword] = value.strip()
    radix = values.get("radix") or values.get("memory_initialization_radix")
    if radix not in ("2", "10", "16"):
        raise SettingsError("a .coe file needs radix = 2, 10 or 16")
    if re.search(r";[^\n]*\n\s*[-+.\d]", uncommented):
        raise SettingsError("numbers follow a semicolon, which in a .coe file ends the taps")
    vector = next((values[name] for name in _VECTORS if name in values), "")
    words = vector.replace(",", " ").split()
    if radix != "10":
        width = _width(values.get("coefficient_width"), radix)
        return [_twos_complement(word, int(radix), width) for word in words]
    for word in words:
        if not NUMBER.fullmatch(word):
            raise SettingsError(f"{word!r:.40} is not a decimal number")
    return [float(word) for word in words]


def _width(stated: str | None, radix: str) -> int:
    if stated is None:
        raise SettingsError(
            f"in radix {radix} the signs depend on the word's width: add coefficient_width = N;"
        )
    if not re.fullmatch("[0-9]{1,2}", stated) or not 2 <= int(stated) <= _MAX_WIDTH:
        raise SettingsError(f"coefficient_width must be from 2 to {_MAX_WIDTH}")
    return int(stated)


def _twos_complement(word: str, radix: int, width: int) -> float:
    if not re.fullmatch("[01]+" if radix == 2 else "[0-9a-f]+", word):
        raise SettingsError(f"{word!r:.40} is not a number in radix {radix}")
    code = int(word, radix)
    if code >> width:
        raise SettingsError(f"{word!r:.40} does not fit coefficient_width = {width}")
    return float(code - ((code >> (width - 1)) << width))
