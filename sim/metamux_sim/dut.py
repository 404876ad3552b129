"""A design under test: its Verilog, and its streams and plain ports."""

import pickle
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from amaranth.hdl import Const, Shape, ShapeLike
from amaranth.lib import wiring

import metamux_hdl
import metamux_models
from metamux_hdl.export.cache import cached
from metamux_hdl.export.verilog import flat_ports, to_verilog
from metamux_hdl.export.yosys import find_yosys
from metamux_models.settings import Link

from .build import TOP, port_names

# Read on import, so that an edit during a run cannot put old hardware under a new key.
_SOURCES = [
    path.read_text(encoding="utf-8")
    for package in (metamux_hdl, metamux_models)
    for path in [*sorted(Path(package.__path__[0]).rglob("*.py")), Path(__file__)]
]


@dataclass(frozen=True)
class Port:
    shape: ShapeLike
    is_input: bool
    init: int = 0

    def bits(self, value: int) -> int:
        """A value as the port carries it, in two's complement."""
        shape, value = Shape.cast(self.shape), int(value)
        if Const(value, shape).value != value:
            raise ValueError(f"{value} does not fit a port of shape {shape}")
        return value % (1 << shape.width)


@dataclass(frozen=True)
class Dut:
    """Nested interfaces are named with "__". To simulate a netlist, replace `verilog`.

    numbers: the component's whole-number attributes, such as `cycles_per_chip`.
    axi_top: for an exported file, its top module, whose ports have AXI's names.
    """

    verilog: str
    streams: dict[str, Port]
    plain: dict[str, Port]
    numbers: dict[str, int]
    axi_top: str | None = None

    @classmethod
    def of(cls, design: "wiring.Component | Dut") -> "Dut":
        if isinstance(design, Dut):
            return design
        plain = {
            name: Port(member.shape, member.flow == wiring.In, signal.init)
            for name, (member, signal) in flat_ports(design).items()
        }
        streams = {}
        for name in re.findall(r"(\S+)__payload\b", " ".join(plain)):
            streams[name] = plain.pop(f"{name}__payload")
            plain.pop(f"{name}__valid", None)
            plain.pop(f"{name}__ready", None)
        numbers = {name: value for name, value in vars(design).items() if type(value) is int}
        return cls(to_verilog(design, TOP), streams, plain, numbers)

    @classmethod
    def built(cls, component: Callable[..., wiring.Component], *arguments: object) -> "Dut":
        """`Dut.of(component(*arguments))`, which takes seconds, kept until a source file changes.

        The component must be one of `metamux_hdl`, and each argument must show all in its `repr`.
        """
        if not component.__module__.startswith(f"{metamux_hdl.__name__}."):
            raise ValueError(f"changes to {component.__module__} would go unnoticed")

        def make(folder: Path) -> None:
            (folder / "dut.pickle").write_bytes(pickle.dumps(cls.of(component(*arguments))))

        shown = [asdict(each) if isinstance(each, Link) else each for each in arguments]
        call = f"{component.__module__}.{component.__qualname__}{shown!r}"
        libraries = map(version, ("amaranth", "numpy", "scipy"))
        folder = cached("dut", [call, *libraries, find_yosys().version, *_SOURCES], make)
        return pickle.loads((folder / "dut.pickle").read_bytes())

    @property
    def pins(self) -> list[str]:
        """All ports of the Verilog, clocks and resets too."""
        return port_names(self.verilog, self.axi_top or TOP)

    def stream(self, name: str, *, is_input: bool) -> Port:
        names = [name for name, port in self.streams.items() if port.is_input == is_input]
        if name not in names:
            kind = "input" if is_input else "output"
            raise KeyError(f"{name!r} is not one of the {kind} streams {names}")
        return self.streams[name]
