"""Whole numbers as a memory holds them: in a radix, at a width, with or without a sign."""

import re

from metamux_models.errors import SettingsError

MAX_WIDTH = 64
_DIGITS = "0123456789abcdef"


def word_value(word: str, radix: int, width: int, is_signed: bool = True) -> float:
    """Signed words are in two's complement."""
    if not re.fullmatch(f"[{_DIGITS[:radix]}]{{1,256}}", word.lower()):
        raise SettingsError(f"{word!r:.40} is not a number in radix {radix}")
    code = int(word, radix)
    if code >> width:
        raise SettingsError(f"{word!r:.40} does not fit a width of {width} bits")
    return float(code - ((code >> (width - 1)) << width) * is_signed)


def checked_width(name: str, stated: str) -> int:
    if not re.fullmatch("[0-9]{1,2}", stated) or not 2 <= int(stated) <= MAX_WIDTH:
        raise SettingsError(f"{name} must be from 2 to {MAX_WIDTH}")
    return int(stated)


def refuse_undeclared(words: list[str], is_hinted: bool) -> None:
    """Ask about words that are decimal numbers, and as likely to be in another radix.

    `is_hinted`: the file's name or a comment speaks of a memory file or of a radix.
    """
    if len(words) < 2 or not all(re.fullmatch("[0-9a-fA-F]+", word) for word in words):
        return
    lengths = set(map(len, words))
    is_padded = len(lengths) == 1 and any(word[0] == "0" and len(word) > 1 for word in words)
    is_mixed = len(lengths) == 1 and len({word.isdigit() for word in words}) > 1
    if set("".join(words)) <= {"0", "1"}:
        differ = len({word.lstrip("0") for word in words} - {""}) > 1
        if is_padded or (differ and (is_hinted or max(lengths) > 2)):
            raise SettingsError(_question("binary", "radix = 2", words))
    elif is_padded or is_mixed or (is_hinted and max(lengths) > 1):
        raise SettingsError(_question("hexadecimal", "radix = 16, width = BITS", words))


def _question(name: str, line: str, words: list[str]) -> str:
    return (
        f"{max(words, key=len):.70} may be {name} or decimal: start the file with the line "
        f"'# {line}' (two's complement; or add 'unsigned'), or with '# radix = 10'"
    )
