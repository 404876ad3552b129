"""A component's streams and plain ports, as a simulator sees them."""

from dataclasses import dataclass

from amaranth.hdl import Const, Shape, ShapeLike
from amaranth.lib import wiring

from metamux_hdl.verilog import flat_ports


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
class Ports:
    """Ports by name. Nested interfaces are joined with "__", as in the Verilog."""

    streams: dict[str, Port]
    plain: dict[str, Port]

    @classmethod
    def of(cls, component: wiring.Component) -> "Ports":
        plain = {
            name: Port(member.shape, member.flow == wiring.In, signal.init)
            for name, (member, signal) in flat_ports(component).items()
        }
        streams = {}
        for name in [
            name.removesuffix("__payload") for name in plain if name.endswith("__payload")
        ]:
            streams[name] = plain.pop(f"{name}__payload")
            plain.pop(f"{name}__valid", None)
            plain.pop(f"{name}__ready", None)
        return cls(streams, plain)

    def stream(self, name: str, *, is_input: bool) -> Port:
        names = [name for name, port in self.streams.items() if port.is_input == is_input]
        if name not in names:
            kind = "input" if is_input else "output"
            raise KeyError(f"{name!r} is not one of the {kind} streams {names}")
        return self.streams[name]
