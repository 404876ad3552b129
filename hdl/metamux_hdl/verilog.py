"""Any component as Verilog text that is the same on every machine."""

import re
from importlib.metadata import version
from pathlib import Path

from amaranth.back import rtlil, verilog
from amaranth.hdl import Signal, Value
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from metamux_models.errors import SettingsError

from .cache import cached


def to_verilog(component: wiring.Component, name: str, platform: object = None) -> str:
    """The module `name`, and its submodules, whose names all start with `name__`."""
    text = _to_rtlil(component, name, platform)

    def make(folder: Path) -> None:
        # Amaranth has no public way in from RTLIL; its version is pinned.
        converted = verilog._convert_rtlil_text(text, strip_internal_attrs=True)
        (folder / "design.v").write_text(converted)

    return (cached("verilog", [text, version("amaranth")], make) / "design.v").read_text()


def _to_rtlil(component: wiring.Component, name: str, platform: object) -> str:
    require_identifier(name)
    directions = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    ports = {
        port: (signal, directions[member.flow])
        for port, (member, signal) in flat_ports(component).items()
    }
    text = rtlil.convert(component, name, platform, ports=ports, emit_src=False)
    # Amaranth names submodules "top.child", an escaped identifier that trips vendor tools.
    text = re.sub(
        rf"^( *(?:module|cell) \\){name}(\.\S+)",
        lambda match: match[1] + name + re.sub(r"\W", "_", match[2].replace(".", "__")),
        text,
        flags=re.MULTILINE,
    )
    # No block uses a word that it reads while writing it. Unless told, Yosys adds bypass logic.
    return re.sub(r"^(?= *memory )", r"  attribute \\no_rw_check 1\n", text, flags=re.MULTILINE)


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
