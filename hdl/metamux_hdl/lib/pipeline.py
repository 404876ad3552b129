"""Registers, delays and queues."""

from collections.abc import Iterable, Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ShapeLike, Signal, Value, ValueLike
from amaranth.hdl import Shape as _Shape
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .names import assigned_name, delayed_name, source_name


def register(
    m: Module, value: ValueLike, enable: Value | None = None, reset: bool = False, name: str = ""
) -> Any:
    """`value`, one cycle later. Data needs no reset, and leaving it out unloads the reset net.

    Without a `name`, it takes that of the variable that it is assigned to, or else its source's.
    """
    name = name or assigned_name() or delayed_name(value)
    held = Signal(value.shape(), reset_less=not reset, name=name, src_loc_at=1)
    if enable is None:
        m.d.sync += held.eq(value)
    else:
        with m.If(enable):
            m.d.sync += held.eq(value)
    return held


def delay(
    m: Module, value: ValueLike, cycles: int, enable: Value | None = None, reset: bool = False,
    name: str = "",
) -> Any:  # fmt: skip
    """`value`, `cycles` enabled cycles later. The last register is named as by `register`."""
    name = name or assigned_name()
    for left in reversed(range(cycles)):
        stage = f"{name}_in{left}" if name and left else name
        value = register(m, value, enable, reset, stage or delayed_name(value))
    return value


class Stages:
    """A pipeline's registers. `flags` pass through each stage too, so no delay is counted by hand.

    latency: the stages so far.
    """

    def __init__(self, m: Module, **flags: Value) -> None:
        self._m, self.flags, self.latency = m, flags, 0

    def step(self, values: Iterable[ValueLike] = (), name: str = "") -> list[Any]:
        """All that the next stage needs, one cycle later."""
        name = name or assigned_name() or f"stage{self.latency}"
        held = [register(self._m, value, name=f"{name}{n}") for n, value in enumerate(values)]
        self.latency += 1
        self.flags = {
            flag: register(self._m, value, reset=True, name=f"{flag}_d{self.latency}")
            for flag, value in self.flags.items()
        }
        return held

    def skip(self, cycles: int) -> None:
        """Pass stages whose registers are made elsewhere."""
        for _ in range(cycles):
            self.step()

    def drive(self, port: Any, values: Iterable[Value], valid: str = "valid") -> None:
        """Make this stage a framed stream, with the flags `valid` and `last`."""
        self._m.d.comb += [
            port.valid.eq(self.flags[valid]),
            port.payload.last.eq(self.flags["last"]),
        ]
        self._m.d.comb += (a.eq(b) for a, b in zip(port.payload.data, values, strict=True))


def pair_sums(terms: Sequence[Value]) -> list[Value]:
    """One level of an adder tree."""
    pairs = (terms[start : start + 2] for start in range(0, len(terms), 2))
    return [sum(pair[1:], pair[0]) for pair in pairs]


def select(choices: Sequence[Value], index: Value) -> Value:
    """choices[index], as a tree of two-way multiplexers."""
    level = list(choices)
    for bit in index:
        pairs = [level[start : start + 2] for start in range(0, len(level), 2)]
        level = [Mux(bit, pair[1], pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
    return level[0]


def count_ones(m: Module, words: list[Value]) -> list[Value]:
    """For each bit position, how many of `words` have it set: one word for each binary digit.

    Built from gates: on an ECP5, adders this short are slower than logic.
    """
    digits = []
    while words:
        carries = []
        while len(words) > 1:
            a, b, c, *words = words if len(words) > 2 else [*words, 0]
            words.append(named(m, a ^ b ^ c, "ones"))
            carries.append(named(m, a & b | c & (a ^ b), "carries"))
        digits.append(words[0])
        words = carries
    return digits


def named(m: Module, value: Value, name: str = "") -> Signal:
    """Amaranth builds an expression anew wherever it is used, but a signal only once."""
    signal = Signal(value.shape(), name=name or assigned_name() or source_name(value), src_loc_at=1)
    m.d.comb += signal.eq(value)
    return signal


def stallable(m: Module, source: Any, sink: Any, stages: int) -> Value:
    """Carry a stream's handshake past `stages` registers, which the result must enable."""
    advance = sink.ready
    m.d.comb += [
        source.ready.eq(advance),
        sink.valid.eq(delay(m, source.valid, stages, advance, True)),
    ]
    return advance


def transferred(port: Any) -> Value:
    return port.valid & port.ready


def broadcast(m: Module, source: Any, sinks: Sequence[Any]) -> None:
    """Give every item of one stream to several, in the same cycle."""
    m.d.comb += source.ready.eq(Cat(sink.ready for sink in sinks).all())
    for sink in sinks:
        others_ready = Cat(other.ready for other in sinks if other is not sink).all()
        m.d.comb += [sink.valid.eq(source.valid & others_ready), sink.payload.eq(source.payload)]


class Queue(wiring.Component):
    """Holds `depth` items, and offers each from two cycles after it came. Its handshakes come
    straight from registers. A depth of 1 is a register: a cycle sooner, and at half rate."""

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._width, self._depth = _Shape.cast(shape).width, depth
        super().__init__(
            {
                "input": In(stream.Signature(shape)),
                "output": Out(stream.Signature(shape)),
                "level": Out(range(depth + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offering = self.output.valid
        if self._depth == 1:
            item = register(m, Value.cast(self.input.payload), ~offering)
            m.d.sync += offering.eq(Mux(offering, ~self.output.ready, self.input.valid))
            m.d.comb += [self.input.ready.eq(~offering), self.output.payload.eq(item)]
            m.d.comb += self.level.eq(offering)
            return m

        # The item on offer is in the RAM's read register.
        words = 1 << max(1, ceil_log2(self._depth - 1))
        m.submodules.items = items = memory.Memory(shape=self._width, depth=words, init=[])
        write = items.write_port()
        read = items.read_port()
        is_full = Signal()
        has_next = Signal()
        enters = named(m, transferred(self.input))
        leaves = named(m, transferred(self.output))
        m.d.comb += [
            self.input.ready.eq(~is_full),
            write.en.eq(enters),
            write.data.eq(self.input.payload),
            read.en.eq(has_next & (self.output.ready | ~offering)),
            self.output.payload.eq(read.data),
        ]
        next_is_last = Mux(offering, self.level == 2, self.level == 1)
        m.d.sync += [
            offering.eq(has_next | offering & ~self.output.ready),
            has_next.eq(enters | has_next & ~(read.en & next_is_last)),
            is_full.eq(~leaves & (is_full | enters & (self.level == self._depth - 1))),
        ]
        with m.If(enters != leaves):
            m.d.sync += self.level.eq(self.level + Mux(enters, 1, -1))
        for port in (write, read):
            with m.If(port.en):
                m.d.sync += port.addr.eq(port.addr + 1)
        return m
