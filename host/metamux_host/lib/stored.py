"""What every reader of our own JSON checks first: the format, its version and its settings."""

import inspect
import json
import reprlib
from collections.abc import Callable
from typing import Any, TypeVar

from metamux_models.errors import MetamuxError

from .files import PathLike

_Made = TypeVar("_Made")


class UnknownSettingError(Exception):
    """The file is sound as far as we can tell, but says more than this release understands."""

    def named(self, path: PathLike) -> MetamuxError:
        return MetamuxError(
            f"{path} has {self}, which this release does not know: "
            "upgrade metamux, or take it out if it was added by hand"
        )


def parse_json(content: str | bytes) -> Any:
    """Tools that rewrite JSON may turn 128 into 128.0, so such a number comes back whole."""

    def number(text: str) -> float:
        value = float(text)
        return int(value) if value.is_integer() and abs(value) < 2**53 else value

    return json.loads(content, parse_float=number)


def require_format(path: PathLike, record: object, name: str, newest: int) -> int:
    """The record's version, from 1 to `newest`. Tools that rewrite JSON make it "1" or 1.0."""
    if not isinstance(record, dict) or record.get("format") != name:
        raise MetamuxError(f"{path} is not a {name} file")
    if "format_version" not in record:
        raise MetamuxError(f"{path} is damaged: it has no 'format_version'")
    stored = record["format_version"]
    digits = str(stored).strip().removesuffix(".0")
    if not (digits.isascii() and digits.isdigit() and len(digits) < 10 and int(digits)):
        raise MetamuxError(f"{path} is damaged: its format version is {reprlib.repr(stored)}")
    if int(digits) > newest:
        raise MetamuxError(
            f"{path} has format version {digits}, and this release reads up to {newest}: "
            "upgrade metamux"
        )
    return int(digits)


def from_stored(kind: Callable[..., _Made], what: str, stored: Any, **others: object) -> _Made:
    """`kind(**stored, **others)`, with errors that speak of the file and not of Python."""
    if not isinstance(stored, dict):
        raise ValueError(f"its {what} is {reprlib.repr(stored)}, not a set of named values")
    parameters = inspect.signature(kind).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        for name in sorted(stored.keys() - parameters.keys()):
            raise UnknownSettingError(f"{reprlib.repr(name)} in its {what}")
    for name, each in parameters.items():
        is_needed = each.default is each.empty and each.kind is not each.VAR_KEYWORD
        if is_needed and name not in stored and name not in others:
            raise KeyError(name)
    return kind(**stored | others)
