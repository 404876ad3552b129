"""The register bus, and the registers behind it."""

from collections.abc import Iterable, Mapping
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import (
    ADDRESS_BITS,
    ANSWER_CYCLES,
    WORD_BITS,
    Access,
    Group,
    Register,
)

# As the initiator sees it. `read` or `write` is high for one cycle, along with the byte `address`
# and `write_data`. Later `done` is high for one cycle, along with `error` and `read_data`. From
# that cycle on, another access may start.
REGISTER_BUS = wiring.Signature(
    {
        "read": Out(1),
        "write": Out(1),
        "address": Out(ADDRESS_BITS),
        "write_data": Out(WORD_BITS),
        "done": In(1),
        "error": In(1),
        "read_data": In(WORD_BITS),
    }
)

FASTEST_ANSWER = 3


def command(bits: int) -> wiring.Signature:
    """`strobe` is high for one cycle, along with `value`. A write waits while `busy`."""
    return wiring.Signature({"strobe": Out(1), "value": Out(bits), "busy": In(1)})


def group_signature(group: Group) -> wiring.Signature:
    """A port for each register, as the register file sees it."""

    def member(register: Register) -> wiring.Member:
        if register.access is Access.COMMAND:
            return Out(command(register.bits))
        flow = Out if register.access is Access.SETTING else In
        return flow(Shape(register.bits, register.signed))

    return wiring.Signature({register.name: member(register) for register in group.registers})


class RegisterFile(wiring.Component):
    """Joins `bus` to one interface for each group of registers, which has the group's name.

    An access takes 3 cycles, and ANSWER_CYCLES at most. It ends with `error`, having changed
    nothing, if no register allows it, if a value is outside `limits`, or if a command stays busy.
    Otherwise bits above a register's width are ignored, and read as zero.

    initial: values of settings after a reset, if not zero.
    """

    def __init__(
        self, groups: Iterable[Group], initial: Mapping[str, int], limits: Mapping[str, range]
    ) -> None:
        self._groups, self._initial, self._limits = list(groups), initial, limits
        interfaces = {group.name: Out(group_signature(group)) for group in self._groups}
        super().__init__({"bus": In(REGISTER_BUS), **interfaces})
        self._is_write = Signal(name="is_write", reset_less=True)
        self._address = Signal(ADDRESS_BITS, name="address", reset_less=True)
        self._value = Signal(WORD_BITS, name="write_data", reset_less=True)
        self._pending = Signal(name="pending")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, pending = self.bus, self._pending
        decoding = Signal()
        waited = Signal(range(ANSWER_CYCLES), reset_less=True)
        with m.If(decoding):
            m.d.sync += [decoding.eq(0), pending.eq(1)]
        with m.Elif(~pending):
            m.d.sync += [
                decoding.eq(bus.read | bus.write),
                self._is_write.eq(bus.write),
                self._address.eq(bus.address),
                self._value.eq(bus.write_data),
            ]

        selects, blocks, read_data = [], [], Const(0)
        for group in self._groups:
            for register in group.registers:
                port = getattr(getattr(self, group.name), register.name)
                if register.access is Access.COMMAND:
                    selects.append(writing := self._decode_write(m, register))
                    blocks.append(writing & port.busy)
                    m.d.sync += port.strobe.eq(pending & writing & ~port.busy)
                    m.d.comb += port.value.eq(self._value)
                    continue
                if register.access is Access.SETTING:
                    selects.append(writing := self._decode_write(m, register))
                    initial = self._initial.get(register.name, 0)
                    m.d.comb += port.eq(_held(m, register, self._value, pending & writing, initial))
                elif register.access is Access.CAPTURED:
                    port = _held(m, register, port, self.link.capture.strobe)
                for word, address in enumerate(register.addresses):
                    selects.append(reading := self._decode(m, ~self._is_write, address))
                    read_data |= Mux(reading, port[word * WORD_BITS :][:WORD_BITS], 0)

        must_wait = Cat(blocks).any()
        m.d.sync += [
            waited.eq(Mux(pending, waited + 1, 0)),
            bus.done.eq(0),
            bus.error.eq(must_wait | ~Cat(selects).any()),
            bus.read_data.eq(read_data),
        ]
        with m.If(pending & (~must_wait | (waited == ANSWER_CYCLES - FASTEST_ANSWER))):
            m.d.sync += [pending.eq(0), bus.done.eq(1)]
        return m

    def _decode_write(self, m: Module, register: Register) -> Signal:
        allowed: Value = self._is_write
        if limits := self._limits.get(register.name):
            allowed &= (self._value >= limits.start) & (self._value < limits.stop)
        return self._decode(m, allowed, register.address)

    def _decode(self, m: Module, allowed: Value, address: int) -> Signal:
        """Registered, so that decoding shares no cycle with the wide multiplexer."""
        selected = Signal(name=f"selected_{address:03x}", reset_less=True)
        m.d.sync += selected.eq(allowed & (self._address == address))
        return selected


def _held(m: Module, register: Register, value: Any, enable: Value, initial: int = 0) -> Signal:
    held = Signal(register.bits, name=f"held_{register.name}", init=initial)
    with m.If(enable):
        m.d.sync += held.eq(value)
    return held
