"""The registers and a link's tables for a processor: as C, and the tables as JSON too."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from metamux_models.control.register_values import identity, link_settings
from metamux_models.control.registers import ADDRESS_BITS, GROUPS, REGISTERS, Part
from metamux_models.design import design
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..streams import frame_status
from .layouts import fields, in_bytes
from .templating import filled

TABLES_FORMAT = "metamux-tables"
TABLES_FORMAT_VERSION = 1

_CONSTANTS = ("id", "map_version", "frame_version")
_PART_OF = {each.name: group.part for group in GROUPS for each in group.registers}


def registers_header() -> str:
    return filled("registers.h", definitions="\n".join(_definitions()))


def tables_header(link: Link, prefix: str) -> str:
    tables = design(link, modem=True).tables
    arrays = [
        _array("int32_t", f"{prefix}_{table.name.lower()}", ", ".join(map(str, entries.tolist())))
        for table, entries in tables.items()
    ]
    rows = [
        f"{{METAMUX_TABLE_{table.name}, {len(entries)}, {prefix}_{table.name.lower()}}}"
        for table, entries in tables.items()
    ]
    lists = {
        "built": ("metamux_setting_t", _settings(_built(link))),
        "settings": ("metamux_setting_t", _settings(link_settings(link))),
        "tables": ("metamux_table_t", rows),
    }
    for name, (kind, items) in lists.items():
        arrays.append(_array(kind, f"{prefix}_{name}", ",\n".join(items)))
    members = "".join(f"    {prefix}_{name}, {len(rows)},\n" for name, (_, rows) in lists.items())
    whole = f"static const metamux_link_t {prefix}_link = {{\n{members}}};"
    return filled("tables.h", prefix=prefix, definitions="\n\n".join([*arrays, whole]))


def tables_json(link: Link) -> str:
    tables = design(link, modem=True).tables
    record = {
        "format": TABLES_FORMAT,
        "format_version": TABLES_FORMAT_VERSION,
        "link": asdict(link),
        "addresses": {name: each.address for name, each in REGISTERS.items()},
        "built": _built(link),
        "settings": link_settings(link),
        "tables": [
            {"name": table.name.lower(), "number": table.value, "entries": entries.tolist()}
            for table, entries in tables.items()
        ],
    }
    lines = (f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _built(link: Link) -> dict[str, int]:
    return {name: value for name, value in identity(link, Part.ALL).items() if name != "parts"}


def _definitions() -> Iterator[str]:
    values = identity(Link(), Part.ALL)
    yield _define("SPAN", f"0x{1 << ADDRESS_BITS:X}")
    yield from (_define(f"{name}_VALUE", f"0x{values[name]:X}") for name in _CONSTANTS)
    yield "\n/* Bits of METAMUX_PARTS. The first two are also those of METAMUX_RESTART. */"
    yield from (_define(f"PART_{part.name}", part.value) for part in Part)
    yield "\n/* Values of METAMUX_TABLE_SELECT. */"
    yield from (_define(f"TABLE_{table.name}", table.value) for table in Table)

    yield "\n/* Where each field lies in the tdata of m_axis_rx_status, in bytes, lowest first. */"
    for field in fields(in_bytes(frame_status)):
        if field.name != "last":
            yield _define(f"STATUS_{field.name}_AT", field.offset // 8)
            yield _define(f"STATUS_{field.name}_BYTES", field.width // 8)

    for group in GROUPS:
        only = f", only in an image with the {group.name}" if group.part else ""
        yield f"\n/* ---- {group.name.capitalize()} registers{only} ---- */"
        for each in group.registers:
            access = f"{'Signed; ' if each.signed else ''}{each.access.value}".capitalize()
            text = f"{each.meaning} {access}.".replace("`", "").replace("*/", "* /")
            yield "\n/* " + "\n * ".join(textwrap.wrap(text, 94)) + " */"
            yield _define(each.name, f"0x{each.address:03X}")
            yield _define(f"{each.name}_WIDTH", each.bits)


def _define(name: str, value: object) -> str:
    return f"#define METAMUX_{name.upper()} {value}u"


def _settings(values: Mapping[str, int]) -> list[str]:
    return [
        f"{{METAMUX_{name.upper()}, {value}u, {_PART_OF[name].value}u}}"
        for name, value in values.items()
    ]


def _array(kind: str, name: str, items: str) -> str:
    lines = (part for line in items.splitlines() for part in textwrap.wrap(line, 96))
    body = "".join(f"    {line}\n" for line in lines)
    return f"static const {kind} {name}[] = {{\n{body}}};"
