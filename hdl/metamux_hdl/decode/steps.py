"""What a particle filter is told about each chip."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.formats import Formats
from metamux_models.lib.fixed import wrap as wrap_model
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import wrap
from ..lib.loading import load_memory
from ..lib.pipeline import register, transferred
from ..streams import CHIP_COUNT_BITS, framed, rails, step, tap_write

_SETTLING_CYCLES = 5


class StepPlanner(wiring.Component):
    """Turns filtered samples into steps, as `metamux_models.decode.steps` defines them.

    The first `pilot_chips` chips repeat `pilots`, a power of two of bits, on both rails.
    Takes a sample every 6 cycles at most; latency 1.
    """

    def __init__(self, link: Link, feedback: Sequence[int], pilots: Sequence[int] = (0,)) -> None:
        self._link, self._pilots = link, pilots
        self._feedback = [int(wrap_model(tap, link.tap_bits)) for tap in feedback]
        super().__init__(
            {
                "filtered": In(stream.Signature(framed(rails(Formats(link).filtered_bits)))),
                "steps": Out(stream.Signature(step(link))),
                "taps": In(stream.Signature(tap_write(link))),
                "frame_chips": In(CHIP_COUNT_BITS),
                "pilot_chips": In(CHIP_COUNT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, shape = self._link, signed(self._link.tap_bits)
        m.submodules.feedback = feedback = memory.Memory(
            shape=shape, depth=link.max_overlap, init=self._feedback
        )
        m.submodules.pilots = pilots = memory.Memory(
            shape=1, depth=len(self._pilots), init=self._pilots
        )
        load_memory(m, self.taps, Table.FEEDBACK, feedback)

        # All of this follows from the chip's number, and settles while the step waits.
        number, offset = Signal(CHIP_COUNT_BITS + 1), Signal(shape)
        past_frame = register(m, number - self.frame_chips)
        entering, leaving, pilot = feedback.read_port(), feedback.read_port(), pilots.read_port()
        m.d.comb += [entering.addr.eq(number), leaving.addr.eq(past_frame), pilot.addr.eq(number)]
        enters = register(m, number < link.max_overlap)
        leaves = register(m, past_frame.as_unsigned() < link.max_overlap)
        entered = register(m, Mux(enters, entering.data, 0))
        left = register(m, Mux(leaves, leaving.data, 0))
        next_offset = register(m, wrap(offset + register(m, entered - left), link.tap_bits))
        is_pilot = register(m, number < self.pilot_chips)
        pilot_bit = register(m, is_pilot & pilot.data)

        settled, sample = Signal(_SETTLING_CYCLES), self.filtered.payload
        m.d.sync += settled.eq(Cat(1, settled))
        m.d.comb += self.filtered.ready.eq(settled[-1] & ~self.steps.valid)
        with m.If(self.steps.ready):
            m.d.sync += self.steps.valid.eq(0)
        with m.If(transferred(self.filtered)):
            m.d.sync += [
                settled.eq(0),
                number.eq(Mux(sample.last, 0, number + 1)),
                offset.eq(Mux(sample.last, 0, next_offset)),
                self.steps.valid.eq(1),
            ]
        planned = self.steps.payload
        with m.If(~self.steps.valid):
            m.d.sync += [
                *(planned.level[rail].eq(sample.data[rail] + next_offset) for rail in range(2)),
                planned.forced.eq(is_pilot | (past_frame >= 0)),
                planned.chip.eq(pilot_bit.replicate(2)),
                planned.last.eq(sample.last),
            ]
        return m
