"""Lists pasted from programs, rewritten as plain numbers in brackets."""

import re

_REAL = r"(?:\d+\.\d*|\.\d+)(?:e[-+]?\d+)?|\d+e[-+]?\d+"
# C's 0.08f and 0.08L, and Rust's 0.08_f32.
_SUFFIXED = re.compile(rf"(?<![\w.])({_REAL})(?:_?f(?:32|64)|[fl])(?![\w.])", re.I)
_SUFFIXED_WHOLE = re.compile(r"(?<![\w.'])([1-9]\d*|0)(?:f|u?l{0,2})(?=\s*[,}\])])", re.I)
# A cast, the brackets of Java's float[] h, or Rust's type [f32; 3].
_NOISE = re.compile(
    r"\((?:float|double)\) ?(?=[-+.\d])|(?<=\w)\[\](?= \w+ ?=)|\[[fi]\d\d?(?:; ?\w+)?\](?= ?=)"
)
# C++'s std::array, or JSON's object with one key.
_WRAPPED = re.compile(r'\{(\s*(?:"\w+":\s*)?[\[{][^\[\]{}]*[\]}]\s*)\}')
_TUPLE = re.compile(r"\(([-+.,\se\d]*)\)", re.I)


def plain_lists(text: str) -> str:
    """Each line keeps its number."""
    closed, mark, rest = text.rpartition("*/")
    text = re.sub(r"(?s)/\*.*?\*/", lambda c: " " + "\n" * c[0].count("\n"), closed + mark) + rest
    text = _WRAPPED.sub(r"\1", _NOISE.sub("", _SUFFIXED.sub(r"\1", text)))
    # In a list of decimal numbers, and not in a memory file, 1f is 1.
    if re.search(r"[\[{(]", text) and re.search(r"\d\.|\.\d", text):
        text = _SUFFIXED_WHOLE.sub(r"\1", text)
    return text


def with_brackets(text: str) -> str:
    """A tuple, R's c() or a VHDL aggregate. Alone in parentheses, a number may be negative."""
    lists = [each for each in _TUPLE.finditer(text) if re.search(r"\d\.?\s*,", each[1])]
    if len(lists) != 1 or re.search(r"[\[{]", text):
        return text
    before, after = text[: lists[0].start()], text[lists[0].end() :]
    if re.search(r"(?m)^\s*[-+]?\.?\d", after):  # a title, such as taylor(12, 35)
        return text
    # A call's arguments are no taps, but for those of R's c and of a tuple's own parentheses.
    if re.search(r"(?<!\bc)(?<=\w)\Z", before):
        return text
    return f"{before}[{lists[0][1]}]{after}"
