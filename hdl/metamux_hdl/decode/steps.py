"""What a particle filter is told about each chip."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from metamux_models.formats import Formats
from metamux_models.lib.fixed import wrap as wrap_model
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import wrap
from ..lib.loading import table_writes
from ..lib.pipeline import register, transferred
from ..streams import CHIP_COUNT_BITS, framed, rails, step, tap_write

_SETTLING_CYCLES = 5


class StepPlanner(wiring.Component):
    """Turns filtered samples into steps, as `metamux_models.decode.steps` defines them.

    The first `pilot_chips` chips repeat `pilots`, a power of two of bits, on both rails.
    With taps for `sturdy`, the input of that name chooses them.
    Takes a sample every 6 cycles at most; latency 1.
    """

    def __init__(
        self,
        link: Link,
        feedback: Sequence[int],
        pilots: Sequence[int] = (0,),
        sturdy: Sequence[int] | None = None,
    ) -> None:
        self._link, self._pilots = link, pilots
        self._feedbacks = {Table.FEEDBACK: feedback}
        if sturdy is not None:
            self._feedbacks[Table.STURDY_FEEDBACK] = sturdy
        super().__init__(
            {
                "filtered": In(stream.Signature(framed(rails(Formats(link).filtered_bits)))),
                "steps": Out(stream.Signature(step(link))),
                "taps": In(stream.Signature(tap_write(link))),
                "frame_chips": In(CHIP_COUNT_BITS),
                "pilot_chips": In(CHIP_COUNT_BITS),
                "sturdy": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, shape = self._link, signed(self._link.tap_bits)
        feedback, length = self._feedback(m)
        m.submodules.pilots = pilots = memory.Memory(
            shape=1, depth=len(self._pilots), init=self._pilots
        )

        # All of this follows from the chip's number, and settles while the step waits.
        number = Signal(CHIP_COUNT_BITS + 1)
        offset = Signal(shape)
        past_frame = register(m, number - self.frame_chips)
        entering = feedback.read_port()
        leaving = feedback.read_port()
        pilot = pilots.read_port()
        m.d.comb += pilot.addr.eq(number)
        for port, tap in ((entering, number), (leaving, past_frame)):
            m.d.comb += port.addr.eq(Cat(tap[: ceil_log2(length)], self.sturdy))
        enters = register(m, number < length)
        leaves = register(m, past_frame.as_unsigned() < length)
        entered = register(m, Mux(enters, entering.data, 0))
        left = register(m, Mux(leaves, leaving.data, 0))
        next_offset = register(m, wrap(offset + register(m, entered - left), link.tap_bits))
        is_pilot = register(m, number < self.pilot_chips)
        pilot_bit = register(m, is_pilot & pilot.data)

        settled = Signal(_SETTLING_CYCLES)
        sample = self.filtered.payload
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

    def _feedback(self, m: Module) -> tuple[memory.Memory, int]:
        """Each set of taps in a part of its own, and the longest one's length."""
        bits, length = self._link.tap_bits, max(map(len, self._feedbacks.values()))
        size = 1 << ceil_log2(length)
        padded = [tap for taps in self._feedbacks.values() for tap in [*taps, *[0] * size][:size]]
        m.submodules.feedback = feedback = memory.Memory(
            shape=signed(bits), depth=len(padded), init=[int(wrap_model(t, bits)) for t in padded]
        )
        writes = [table_writes(m, self.taps, t, len(taps)) for t, taps in self._feedbacks.items()]
        strobes, entry, port = (
            Cat(strobe for strobe, _ in writes),
            writes[0][1],
            feedback.write_port(),
        )
        m.d.comb += [
            self.taps.ready.eq(1),
            port.en.eq(strobes.any()),
            port.addr.eq(Cat(entry.index[: ceil_log2(length)], strobes[1:])),
            port.data.eq(entry.value),
        ]
        return feedback, length
