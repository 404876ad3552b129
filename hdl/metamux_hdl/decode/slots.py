"""The heartbeat of the `best` particle filter."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.settings import Link

from ..lib.pipeline import transferred
from ..streams import step
from .timetable import RECENT_TAPS, Timetable

# Enough empty chips to push a frame's last verdict out, and silence into every stage.
_EMPTY_CHIPS = RECENT_TAPS
GENERATION_BITS = 2


def slot_tag() -> data.StructLayout:
    return data.StructLayout(
        {"rail": 1, "generation": GENERATION_BITS, "real": 1, "forced": 1, "bit": 1, "last": 1}
    )


class Slots(wiring.Component):
    """Turns each step into two slots, one for each rail, and adds empty ones between frames.

    `level` and `tag` describe the slot, from the timetable's `step_cycle` on; `generation` counts
    the chips. The `beat` stops between chips while there is nothing to do.
    `restart` asks for the empty slots again. No chip begins without `has_room`.
    """

    def __init__(self, link: Link) -> None:
        self._times = Timetable(link)
        super().__init__(
            {
                "steps": In(stream.Signature(step(link))),
                "has_room": In(1),
                "restart": In(1),
                "beat": Out(self._times.beat),
                "level": Out(signed(link.tap_bits)),
                "tag": Out(slot_tag()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        empties = Signal(range(_EMPTY_CHIPS + 1), init=_EMPTY_CHIPS)
        flushing = Signal(init=1)
        held = Signal(self.steps.payload.shape(), reset_less=True)
        real = Signal()
        count = Signal(1 + GENERATION_BITS)
        phase = Signal(self._times.slot)
        rail, ending = count[0], phase[-1]
        free = Signal(init=1)  # idle, or in a chip's last cycle
        may_begin = free & self.has_room & ~self.restart
        begins = may_begin & (flushing | self.steps.valid)
        m.d.comb += self.steps.ready.eq(may_begin & ~flushing)

        m.d.sync += [
            phase.eq(Cat(begins | ending & ~rail, phase[:-1])),
            self.beat.running.eq(begins | ~free),
            free.eq(Mux(free, ~begins, phase[-2] & rail)),
            count.eq(count + ending),
        ]
        with m.If(free):
            m.d.sync += [held.eq(self.steps.payload), real.eq(~flushing)]
        with m.If(self.restart | transferred(self.steps) & self.steps.payload.last):
            m.d.sync += [empties.eq(_EMPTY_CHIPS), flushing.eq(1)]
        with m.Elif(may_begin & flushing):
            m.d.sync += [empties.eq(empties - 1), flushing.eq(empties != 1)]

        m.d.comb += [
            self.level.eq(Mux(rail, held.level[1], held.level[0])),
            self.beat.phase.eq(phase.rotate_left(self._times.step_cycle)),
            Cat(self.tag.rail, self.tag.generation).eq(count),
            self.tag.real.eq(real),
            self.tag.forced.eq(held.forced),
            self.tag.bit.eq(held.chip.bit_select(rail, 1)),
            self.tag.last.eq(held.last),
        ]
        return m
