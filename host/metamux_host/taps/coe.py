"""Taps in a Xilinx coefficient file: statements `keyword = value;`, then comments to line's end."""

import re

from metamux_models.errors import SettingsError

from .text import NUMBER
from .words import checked_width, word_value

_VECTORS = ("coefdata", "memory_initialization_vector")
_STATEMENT = re.compile(r"(?:^|;)[ \t]*(\w+)[ \t]*=([^;=]*)(?=(;?))", re.MULTILINE)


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
        return [word_value(word, int(radix), width) for word in words]
    for word in words:
        if not NUMBER.fullmatch(word):
            raise SettingsError(f"{word!r:.40} is not a decimal number")
    return [float(word) for word in words]


def _width(stated: str | None, radix: str) -> int:
    if stated is None:
        raise SettingsError(
            f"in radix {radix} the signs depend on the word's width: add coefficient_width = N;"
        )
    return checked_width("coefficient_width", stated)
