"""AXI4-Stream ports, under their conventional names, for any component."""

from collections.abc import Iterator, Mapping

from amaranth.hdl import ClockDomain, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .layouts import Field, fields
from .verilog import flat_ports


class AxiStreams(wiring.Component):
    """Gives `inner`'s stream `x` the ports `s_axis_x_t*` or `m_axis_x_t*`. It is wires alone.

    A payload's `last` is `tlast`. Its other numbers fill `tdata` in order from bit 0, each in whole
    bytes: an output is extended to fill them, and an input's spare bits are ignored. Other ports
    keep their names. The clock is `aclk`, and the synchronous reset `aresetn` is active low.
    """

    aclk: Signal
    aresetn: Signal

    def __init__(self, inner: wiring.Component) -> None:
        self._inner = inner
        names = [
            name
            for name, member in inner.signature.members.items()
            if member.is_signature and isinstance(member.signature, stream.Signature)
        ]
        sides = {In: "s", Out: "m"}
        self._streams = {
            f"{sides[inner.signature.members[name].flow]}_axis_{name}": getattr(inner, name)
            for name in names
        }
        members = {"aclk": In(1), "aresetn": In(1)}
        for prefix, interface in self._streams.items():
            forth, back = (In, Out) if prefix.startswith("s") else (Out, In)
            members[f"{prefix}_tdata"] = forth(max(bits.stop for _, bits in _placed(interface)))
            if _last(interface) is not None:
                members[f"{prefix}_tlast"] = forth(1)
            members |= {f"{prefix}_tvalid": forth(1), f"{prefix}_tready": back(1)}
        self._others = {
            name.replace("__", "_"): port
            for name, port in flat_ports(inner).items()
            if name.partition("__")[0] not in names
        }
        for name, (member, signal) in self._others.items():
            members[name] = member.flow(signal.shape(), init=signal.init)
        super().__init__(members)

    def describe(self) -> Iterator[str]:
        """Where each number lies in `tdata`, a line each."""
        for prefix, interface in self._streams.items():
            for field, bits in _placed(interface):
                place = f"{prefix}_tdata[{bits.start + field.width - 1}:{bits.start}]"
                yield f"{place:31} {field.name}{', signed' if field.signed else ''}"

    def tdata(self, prefix: str, numbers: Mapping[str, int]) -> int:
        """One transfer's numbers as a word of that port."""
        return sum(
            numbers[field.name] % (1 << bits.stop - bits.start) << bits.start
            for field, bits in _placed(self._streams[prefix])
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        m.submodules.core = self._inner

        def join(port: str, inside: Value) -> None:
            outside = getattr(self, port)
            is_input = self.signature.members[port].flow == In
            m.d.comb += inside.eq(outside) if is_input else outside.eq(inside)

        for prefix, interface in self._streams.items():
            join(f"{prefix}_tvalid", interface.valid)
            join(f"{prefix}_tready", interface.ready)
            if (last := _last(interface)) is not None:
                join(f"{prefix}_tlast", last)
            for field, bits in _placed(interface):
                number, lanes = field.of(interface.payload), getattr(self, f"{prefix}_tdata")[bits]
                m.d.comb += number.eq(lanes) if prefix.startswith("s") else lanes.eq(number)
        for name, (_, signal) in self._others.items():
            join(name, signal)
        return m


def _last(interface: stream.Interface) -> Value | None:
    found = [field for field in fields(interface.payload.shape()) if field.path == ("last",)]
    return found[0].of(interface.payload) if found else None


def _placed(interface: stream.Interface) -> Iterator[tuple[Field, slice]]:
    start = 0
    for field in fields(interface.payload.shape()):
        if field.path != ("last",):
            stop = start + 8 * -(-field.width // 8)
            yield field, slice(start, stop)
            start = stop
