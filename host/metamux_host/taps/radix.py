"""Taps in a text that declares its radix: in a comment, or in each number as C and the HDLs do."""

import re
import struct
from collections.abc import Iterator

from metamux_models.errors import SettingsError

from .words import MAX_WIDTH, checked_width, word_value

_COMMENT = re.compile(
    r"/\*.*?\*/|(?:#|%|//|^[ \t]*--(?!\d))[^\n]*"
    r"|^[ \t]*(?:radix|(?:coefficient_)?width)[ \t]*[=:][^\n]*",
    re.S | re.M,
)
_NAMES = {"bin": 2, "oct": 8, "dec": 10, "hex": 16}
_RADIX = re.compile(
    r"\bradix[ \t]*[=:]?[ \t]*(\d+\b|bin|oct|dec|hex)|\bformat[ \t]*[=:][ \t]*(bin|oct|dec|hex)"
)
_WIDTH = re.compile(r"width[ \t]*[=:][ \t]*(\d+)")
_HINT = re.compile(r"\b(?:hex|hexadecimal|binary|octal|readmem[bh])\b")
# MATLAB's .fcf: `Numerator : s16,15` is signed, of 16 bits.
_FCF_TYPE = re.compile(r"numerator[ \t]*:[ \t]*([su])(\d+),")
_FCF_FLOATS = {32: ">f", 64: ">d"}
_FCF_LENGTH = re.compile(r"filter length[ \t]*:[ \t]*(\d{1,9})\b")
# Only a signed type tells: signed taps are often kept in unsigned words.
_C_TYPE = re.compile(r"\bint(8|16|32)_t\s+\w+\s*\[")
_LITERAL = re.compile(
    r"""(?<![\w.'"])(?P<minus>-?)(?:
        (?P<width>\d{1,9})'(?P<signed>s?)(?P<verilog>[bodh])(?P<digits>\w+)
        | 0(?P<c>[xb])(?P<c_digits>[0-9a-f_]+)[ul]{0,3}\b
        | \b(?P<vhdl>[xbo])"(?P<vhdl_digits>\w+)")""",
    re.X,
)
_LETTERS = {"b": 2, "o": 8, "d": 10, "h": 16, "x": 16}


class Declarations:
    """What a text's comments say of its numbers.

    is_hinted: they speak of another radix, without declaring it.
    """

    def __init__(self, text: str) -> None:
        # An unclosed comment would be searched to the text's end from each of its starts.
        closed, mark, rest = text.lower().rpartition("*/")
        text = closed + mark + rest.replace("/*", "//")
        self._comments = "\n".join(_COMMENT.findall(text))
        self._body = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        if ":=" in self._body:  # in VHDL, a bare string is of bits
            self._body = re.sub(r'(?<!\w)(?="[01_]+")', "b", self._body)
        self.is_hinted = bool(_HINT.search(self._comments))
        stated = {a or b for a, b in _RADIX.findall(self._comments)}
        radices = {_NAMES.get(name) or int(name[:3]) for name in stated}
        if len(radices) > 1 or not radices <= set(_NAMES.values()):
            raise SettingsError("its comments must declare one radix, of 2, 8, 10 or 16")
        self.radix = radices.pop() if radices else None

        self._is_fcf = "coefficient format" in self._comments
        self._type = _FCF_TYPE.search(self._comments)
        self._width = self._type[2] if self._type else None
        self._is_signed: bool | None = self._type[1] == "s" if self._type else None
        if c_type := _C_TYPE.search(self._body):
            self._is_signed, self._width = True, c_type[1]
        if width := _WIDTH.search(self._comments):
            self._width = width[1]
        if signs := re.search(r"\b(un)?signed\b|two'?s complement", self._comments):
            self._is_signed = not signs[1]

    def taps(self) -> list[float] | None:
        """None if the numbers are plain decimal ones."""
        if literals := list(_LITERAL.finditer(self._body)):
            return list(self._of_literals(literals))
        if self.radix in (None, 10):
            return None
        words = re.sub(r"\A\s*(?:numerator[ \t]*:|@0+\b)", "", self._body)
        return self._of_words(re.findall(r"[^\s,;\"']+", words.replace("_", "")), self.radix or 0)

    def check_length(self, taps: list[float]) -> None:
        if (stated := _FCF_LENGTH.search(self._comments)) and int(stated[1]) != len(taps):
            raise SettingsError(f"it has {len(taps)} taps, but says that it has {stated[1]}")

    def _of_words(self, words: list[str], radix: int) -> list[float]:
        if any(word.startswith("-") for word in words):
            return [_magnitude(word, radix) for word in words]
        lengths = set(map(len, words))
        bits = lengths.pop() * (radix.bit_length() - 1) if len(lengths) == 1 else None
        is_fixed = self._type or re.search(r"arithmetic[ \t]*:[ \t]*fixed", self._comments)
        if self._is_fcf and not is_fixed and bits in _FCF_FLOATS:
            codes = (_code(word, radix).to_bytes(bits // 8, "big") for word in words)
            return [struct.unpack(_FCF_FLOATS[bits], code)[0] for code in codes]
        width = self._width_of(radix, bits if radix == 2 or self._is_fcf else None)
        return [word_value(word, radix, width, self._is_signed is not False) for word in words]

    def _of_literals(self, literals: list[re.Match[str]]) -> Iterator[float]:
        between = self._body[literals[0].start() : literals[-1].end()]
        around = (
            self._body[: literals[0].start()].rstrip(),
            self._body[literals[-1].end() :].lstrip(),
        )
        has_others = re.search(r"(?:\d\s*,|^\s*[-\d.]+)\Z", around[0][-80:], re.M) or re.match(
            r"[,\s]*[-+.\d]", around[1]
        )
        if has_others or re.search(r"[^\s,]", _LITERAL.sub("", between)):
            raise SettingsError("it mixes numbers such as 0x1F or 8'h1F with others, or with code")
        has_minus = any(each["minus"] for each in literals)
        for each in literals:
            radix = _LETTERS[each["verilog"] or each["c"] or each["vhdl"]]
            digits = (each["digits"] or each["c_digits"] or each["vhdl_digits"]).replace("_", "")
            if has_minus and not each["width"]:
                yield _magnitude(each["minus"] + digits, radix)
                continue
            own = len(digits) * (radix.bit_length() - 1) if each["vhdl"] else None
            width = (
                checked_width("a width", each["width"])
                if each["width"]
                else self._width_of(radix, own)
            )
            value = word_value(digits, radix, width, self._is_signed is not False)
            is_known = each["signed"] or self._is_signed is not None or self._width or has_minus
            if value < 0 and not is_known:
                raise SettingsError(
                    f"{each[0]:.40} may be negative or large: add a comment 'signed' or 'unsigned'"
                )
            # Verilog's -8'sd128 is -128.
            yield -abs(value) if each["minus"] else value

    def _width_of(self, radix: int, own: int | None) -> int:
        if self._width or own:
            return checked_width("width", self._width or str(own))
        if self._is_signed is False:
            return MAX_WIDTH
        raise SettingsError(
            f"in radix {radix} the signs depend on the word's width: "
            "add a comment 'width = BITS', or 'unsigned'"
        )


def _code(word: str, radix: int) -> int:
    word_value(word, radix, MAX_WIDTH)
    return int(word, radix)


def _magnitude(word: str, radix: int) -> float:
    return float(_code(word.removeprefix("-"), radix)) * (-1 if word.startswith("-") else 1)
