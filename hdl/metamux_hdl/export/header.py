"""The comment at the head of an exported file. It says enough to test the file with no flags."""

import ast
import re
import textwrap
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, NamedTuple

from metamux_models.settings import Link

from .blocks import BLOCKS
from .yosys import find_yosys

_GIVEN_TAPS = "given taps"


class Header(NamedTuple):
    """settings: arguments of `Link`. The first release did not list a pulse's own taps."""

    module: str
    block: str
    settings: dict[str, Any]


def write_header(link: Link, block: str, module: str, tdata: Iterable[str]) -> str:
    settings = asdict(link)
    if not isinstance(link.pulse, str):
        settings |= {"pulse": f"{link.overlap} {_GIVEN_TAPS}", "taps": link.pulse}
    tools = f"Amaranth {version('amaranth')} and Yosys {find_yosys().version}"
    lines = [
        f"{module}: the {block} of metamux {version('metamux')}. Generated; do not edit.",
        f"Written with {tools}.",
        "",
        "Built for, and powers up with the taps of:",
    ]
    for setting, value in settings.items():
        lines += textwrap.wrap(
            f"  {setting} = {value}", 96, subsequent_indent="    ", break_on_hyphens=False
        )
    if not BLOCKS[block].is_modem:
        lines += ["", "For that link, drive:"]
        lines += [f"  {port} = {value}" for port, value in BLOCKS[block].input_values(link).items()]
    lines += ["", "Fields of tdata, where [0] is I and [1] is Q:", *(f"  {line}" for line in tdata)]
    return "".join(f"// {line}".rstrip() + "\n" for line in lines) + "\n"


def read_header(verilog: str) -> Header | None:
    """None if the file is not one of ours. Comments that a user put above ours are passed over."""
    title = re.search(r"^// (\w+): the (\w+) of metamux ", verilog, re.MULTILINE)
    listed = re.search(r"^// Built for, .*\n((?://   .*\n)+)", verilog, re.MULTILINE)
    if not title or not listed or title[2] not in BLOCKS:
        return None
    lines = re.findall(r"^//   (\w+) = (.*)", listed[1].replace("\n//     ", " "), re.MULTILINE)
    settings = {name: _value(text.strip()) for name, text in lines}
    if str(settings.get("pulse")).endswith(_GIVEN_TAPS):
        settings["pulse"] = settings.pop("taps", None)
    return Header(title[1], title[2], settings)


def _value(text: str) -> object:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
