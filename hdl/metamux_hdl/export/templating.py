"""The fixed text of the files that go with the Verilog."""

from importlib.metadata import version
from importlib.resources import files
from string import Template


class _Template(Template):
    delimiter = "@"  # Tcl has its own use for the dollar


def filled(template: str, **values: object) -> str:
    text = (files(__package__) / "templates" / template).read_text(encoding="utf-8")
    return _Template(text).substitute(values, version=version("metamux"))
