"""Any component as Verilog text."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from amaranth.back import rtlil
from amaranth.hdl import Elaboratable, Signal, Value
from amaranth.lib import wiring

from metamux_models.errors import SettingsError

from . import edits
from .cache import cached
from .yosys import SCRIPT, find_yosys, write_verilog


def to_verilog(component: wiring.Component, name: str, platform: object = None) -> str:
    """The module `name`, and its submodules, whose names all start with `name__`."""
    text, yosys = _rtlil(component, name, platform), find_yosys()

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(write_verilog(yosys, text), encoding="utf-8")

    folder = cached("verilog", [text, yosys.version, *SCRIPT], make)
    modules = (folder / "design.v").read_text(encoding="utf-8")
    return edits.waking_at_time_zero(edits.without_banner(modules))


def to_rtlil(component: wiring.Component, name: str, platform: object = None) -> str:
    """For synthesis. Yosys reads it much faster than Verilog."""
    return edits.with_undefined_collisions(_rtlil(component, name, platform))


def _rtlil(component: wiring.Component, name: str, platform: object) -> str:
    with _collector_paused():
        text = rtlil.convert(_Pins(component), require_identifier(name), platform, emit_src=False)
    plain = edits.without_brackets_in_names(edits.with_plain_module_names(text, name))
    return edits.without_memory_bypass(plain)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Amaranth keeps millions of small objects, and searching them takes a third of its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


class _Pins(Elaboratable):
    """The component itself, with a signature of its `flat_ports` alone."""

    def __init__(self, component: wiring.Component) -> None:
        ports = flat_ports(component)
        for name, (_, signal) in ports.items():
            setattr(self, name, signal)
        self._component = component
        self.signature = wiring.Signature(
            {name: member.flow(signal.shape()) for name, (member, signal) in ports.items()}
        )

    def elaborate(self, platform: object) -> wiring.Component:
        return self._component


def flat_ports(component: wiring.Component) -> dict[str, tuple[wiring.Member, Signal]]:
    """A component's ports by their Verilog names. A stream's constant handshake is no port."""
    return {
        "__".join(map(str, path)): (member, signal)
        for path, member, value in component.signature.flatten(component)
        if isinstance(signal := Value.cast(value), Signal) and len(signal)
    }


def require_identifier(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise SettingsError(
            f"a module's name must be a letter and up to 63 letters, digits or '_', not {name!r}"
        )
    return name
