"""The parts of a filter that spends several cycles, or rounds, on each output."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from .fixed import saturate, wrap
from .pipeline import Stages, register

# Outputs start at least this far apart, so that a count, its difference from another and a test
# of that can each have a register.
LEAST_CYCLES = 4
_POINTER_BITS = 8


class Rounds(wiring.Component):
    """While `wanted`, counts `index` from `low` to `high` again and again, without a gap.

    `starts` comes a cycle before `first`. The index means nothing after `final`.
    """

    def __init__(self, rounds: int) -> None:
        index = range(max(rounds, 2))
        inputs = {"wanted": In(1), "low": In(index), "high": In(index, init=rounds - 1)}
        flags = {name: Out(1) for name in ("starts", "first", "final")}
        super().__init__({**inputs, "index": Out(index), **flags})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        going_on = Signal()
        penultimate = register(m, self.high - 1)
        resting = Signal(LEAST_CYCLES - 1)
        m.d.comb += self.starts.eq(self.wanted & ~going_on & ~resting.any())
        m.d.sync += [resting.eq(Cat(self.starts, resting)), self.first.eq(self.starts)]
        with m.If(self.starts):
            is_final = self.low == self.high
            m.d.sync += [self.index.eq(self.low), self.final.eq(is_final), going_on.eq(~is_final)]
        with m.Elif(going_on):
            is_final = self.index == penultimate
            m.d.sync += [self.index.eq(self.index + 1), self.final.eq(is_final)]
            m.d.sync += going_on.eq(~is_final)
        with m.Else():
            m.d.sync += self.final.eq(0)
        return m


class Window(wiring.Component):
    """Slides a window of `length` samples along a frame, `stride` at a time, while `go`.

    The frame's samples count from zero, and the next one belongs at `written`. During an output's
    `rounds`, `position` is the start of the window after it. Fewer than `room` samples lie beyond
    that while `has_room`. The next frame may come once the `last` output is done.
    """

    def __init__(self, length: int, stride: int, room: int, rounds: int) -> None:
        self._length, self._stride, self._room, self.rounds = length, stride, room, Rounds(rounds)
        inputs = {name: In(1) for name in ("arrives", "arrives_last", "go")}
        pointers = {name: Out(_POINTER_BITS) for name in ("written", "position")}
        super().__init__({**inputs, **pointers, "has_room": Out(1), "last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rounds = rounds = self.rounds
        ended = Signal()
        held = register(m, (self.written - self.position)[:_POINTER_BITS], reset=True)
        filled = register(m, held >= self._length, reset=True)
        is_last = register(m, register(m, ended) & (held < self._length + self._stride))
        m.d.comb += rounds.wanted.eq(filled & self.go)
        m.d.sync += self.has_room.eq(held < self._room)
        with m.If(self.arrives):
            m.d.sync += [self.written.eq(self.written + 1), ended.eq(self.arrives_last)]
        with m.If(rounds.starts):
            m.d.sync += [self.position.eq(self.position + self._stride), self.last.eq(is_last)]
        with m.If(rounds.final & self.last):
            m.d.sync += [self.written.eq(0), self.position.eq(0), ended.eq(0)]
        return m


def cascade(m: Module, factors: Sequence[tuple[Value, Value]], name: str) -> Value:
    """The sum of products, two cycles after the last pair. Each pair must come a cycle after the
    one before, which lets the adders be those inside a row of DSP blocks."""
    total = None
    for number, (a, b) in enumerate(factors):
        product = register(m, a * b, name=f"{name}_product{number}")
        added = wrap(
            product if total is None else total + product, len(product) + ceil_log2(number + 1)
        )
        total = register(m, added, name=f"{name}_sum{number}")
    assert total is not None
    return total


CASCADE_STAGES = 2


def accumulate(
    m: Module, stages: Stages, terms: Sequence[Value], rounds: int, shift: int, bits: int
) -> list[Value]:
    """Sum each of `terms` from the flag `first` on, then round by `shift` and saturate."""
    totals = []
    for number, term in enumerate(terms):
        total = Signal(
            signed(len(term) + ceil_log2(rounds)), reset_less=True, name=f"total{number}"
        )
        m.d.sync += total.eq(Mux(stages.flags["first"], (1 << shift) >> 1, total) + term)
        totals.append(total)
    stages.step()
    return stages.step((saturate(total.shift_right(shift), bits) for total in totals), "result")
