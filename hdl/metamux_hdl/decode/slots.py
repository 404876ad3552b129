"""The timetable of the `best` particle filter."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.settings import Link

from ..lib.pipeline import transferred
from ..rates import best_slot_cycles
from ..streams import step

# Enough empty chips to push a frame's last verdict out, and silence into every stage.
_EMPTY_CHIPS = 4


def slot_tag() -> data.StructLayout:
    return data.StructLayout({"real": 1, "forced": 1, "bit": 1, "last": 1})


class Slots(wiring.Component):
    """Turns each step into two slots, one for each rail, and adds empty ones between frames.

    `phase` has one bit for each cycle of a slot, and is zero while there is nothing to do.
    `level` and `tag` describe the slot; `count` numbers it, so that its low bit is the rail.
    `restart` asks for the empty slots again. No chip begins without `has_room`.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(
            {
                "steps": In(stream.Signature(step(link))),
                "has_room": In(1),
                "restart": In(1),
                "running": Out(1),
                "phase": Out(best_slot_cycles(link)),
                "count": Out(2),
                "level": Out(signed(link.tap_bits)),
                "tag": Out(slot_tag()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        empties, flushing = Signal(range(_EMPTY_CHIPS + 1), init=_EMPTY_CHIPS), Signal(init=1)
        held, real = Signal.like(self.steps.payload, reset_less=True), Signal()
        rail, ending = self.count[0], self.phase[-1]
        free = Signal(init=1)  # idle, or in a chip's last cycle
        may_begin = free & self.has_room & ~self.restart
        begins = may_begin & (flushing | self.steps.valid)
        m.d.comb += self.steps.ready.eq(may_begin & ~flushing)

        m.d.sync += [
            self.phase.eq(Cat(begins | ending & ~rail, self.phase[:-1])),
            self.running.eq(begins | ~free),
            free.eq(Mux(free, ~begins, self.phase[-2] & rail)),
            self.count.eq(self.count + ending),
        ]
        with m.If(free):
            m.d.sync += [held.eq(self.steps.payload), real.eq(~flushing)]
        with m.If(self.restart | transferred(self.steps) & self.steps.payload.last):
            m.d.sync += [empties.eq(_EMPTY_CHIPS), flushing.eq(1)]
        with m.Elif(may_begin & flushing):
            m.d.sync += [empties.eq(empties - 1), flushing.eq(empties != 1)]

        m.d.comb += [
            self.level.eq(Mux(rail, held.level[1], held.level[0])),
            self.tag.real.eq(real),
            self.tag.forced.eq(held.forced),
            self.tag.bit.eq(held.chip.bit_select(rail, 1)),
            self.tag.last.eq(held.last),
        ]
        return m
