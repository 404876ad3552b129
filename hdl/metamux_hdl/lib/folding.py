"""Pipelines that spend several cycles on an item and cannot stall, between streams that can."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.utils import ceil_log2

from .pipeline import Queue, register, transferred

# From taking an item to knowing that its results have left, besides the pipeline's own latency.
_ROUND_TRIP = 5


class Folding:
    """Takes an item from `source` every `fold` cycles, a power of two, unless `waits`.

    For the `fold` cycles after that, `turning` is high and `step` counts from 0. An item is taken
    only if its results will find room in the queue that `deliver` puts in front of the sink.
    """

    def __init__(self, m: Module, source: Any, fold: int, waits: Value) -> None:
        self._m, self._fold = m, fold
        self.takes = transferred(source)
        self.turning = Signal()
        self.step = Signal(range(fold))
        self.first = register(m, self.takes, reset=True)
        self.last = self.turning & self.step.all()
        self._has_room = Signal(name="has_room")
        is_free = Signal(init=1)
        m.d.sync += [
            self.turning.eq(self.takes | self.turning & ~self.last),
            self.step.eq(self.step + self.turning),
        ]
        if fold > 1:
            m.d.sync += is_free.eq(~self.takes & (is_free | (self.step == fold - 2)))
        m.d.comb += source.ready.eq(is_free & self._has_room & ~waits)

    def deliver(self, sink: Any, latency: int, each: int = 1) -> tuple[Any, Value]:
        """The stream to put `each` results of an item in, by `latency` cycles after it was taken;
        and whether any are still to leave."""
        m = self._m
        unseen = 2 * each  # `has_room` is a register, and so may let one more item in
        in_flight = each * -(-(latency + _ROUND_TRIP) // self._fold)
        capacity = (1 << ceil_log2(in_flight + unseen - 1)) + 1  # a RAM, and its output register
        m.submodules.results = results = Queue(sink.payload.shape(), capacity)
        wiring.connect(m, results.output, wiring.flipped(sink))
        promised = Signal(range(capacity + 1))
        has_left = register(m, transferred(sink), reset=True)
        m.d.sync += [
            promised.eq(promised + self.takes.shift_left(each.bit_length() - 1) - has_left),
            self._has_room.eq(promised <= capacity - unseen),
        ]
        return results.input, promised.any()
