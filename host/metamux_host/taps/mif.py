"""Taps in Quartus's memory initialization file: settings, then `address : words;` entries."""

import re

from metamux_models.errors import SettingsError
from metamux_models.settings import MAX_OVERLAP

from .words import MAX_WIDTH, checked_width, word_value

_RADICES = {"bin": 2, "oct": 8, "dec": 10, "uns": 10, "hex": 16}
_ENTRY = re.compile(r"(?:\[\s*(\w+)\s*\.\.\s*(\w+)\s*\]|(\w+))\s*:([^:]*)")


def is_mif(text: str) -> bool:
    return bool(re.search(r"\bcontent\s+begin\b", text, re.I) and re.search(r"(?i)width\s*=", text))


def parse_mif(text: str) -> list[float]:
    uncommented = re.sub(r"%[^%]*%|--.*", " ", text.lower())
    head, _, content = re.sub(r"\bcontent\s+begin\b", "\0", uncommented).partition("\0")
    settings = dict(re.findall(r"\b(\w{1,20})\s*=\s*(\w+)\s*;", head))
    *entries, end = (entry.strip() for entry in content.split(";"))
    if (entries.pop() if entries and not end else end) != "end":
        raise SettingsError("it has no END: is the file cut short?")
    names = [settings.get(f"{part}_radix", "hex") for part in ("address", "data")]
    if not set(names) <= set(_RADICES):
        raise SettingsError(f"a .mif file's radix is one of {', '.join(_RADICES).upper()}")
    width = checked_width("WIDTH", settings.get("width", ""))
    taps: dict[int, float] = {}
    for entry in entries:
        if not (match := _ENTRY.fullmatch(entry)) or not match[4].split():
            raise SettingsError(f"{entry!r:.40} is no entry of a .mif file")
        values = [_value(word, names[1], width) for word in match[4].split()]
        first = _address(match[1] or match[3], names[0])
        last = _address(match[2], names[0]) if match[2] else first + len(values) - 1
        taps |= {at: values[(at - first) % len(values)] for at in range(first, last + 1)}
    if missing := set(range(max(taps, default=0))) - set(taps):
        raise SettingsError(f"it has no word at address {min(missing)}")
    return [taps[address] for address in sorted(taps)]


def _address(word: str, radix: str) -> int:
    if (address := word_value(word, _RADICES[radix], MAX_WIDTH, False)) >= MAX_OVERLAP:
        raise SettingsError(f"it has address {address:.0f}, and a pulse up to {MAX_OVERLAP} taps")
    return int(address)


def _value(word: str, radix: str, width: int) -> float:
    if radix == "dec" and word.startswith("-"):
        return -word_value(word[1:], 10, width, False)
    return word_value(word, _RADICES[radix], width, radix != "uns")
