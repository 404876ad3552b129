"""The look-ahead filter."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import Design
from metamux_models.formats import Formats
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fir import Fir
from ..lib.loading import load_fir
from ..lib.pipeline import register, transferred
from ..rates import filter_fold
from ..streams import CHIP_COUNT_BITS, framed, rails, tap_write


class Lookahead(wiring.Component):
    """Filters a frame's frame_chips + overlap - 1 samples, and as much silence after them as
    gives frame_chips + decision_delay values. The first belongs to the frame's first chip."""

    def __init__(self, link: Link, loaded: Design) -> None:
        formats, self._link = Formats(link), link
        self._filter = Fir(
            loaded.tables[Table.LOOKAHEAD].tolist(),
            tap_bits=link.tap_bits,
            input_bits=link.sample_bits,
            output_bits=formats.filtered_bits,
            shift=formats.lookahead_shift,
            fold=filter_fold(link),
        )
        super().__init__(
            {
                "samples": In(stream.Signature(rails(link.sample_bits))),
                "filtered": Out(stream.Signature(framed(rails(formats.filtered_bits)))),
                "taps": In(stream.Signature(tap_write(link))),
                "overlap": In(range(link.max_overlap + 1)),
                "frame_chips": In(CHIP_COUNT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.filter = fir = self._filter
        load_fir(m, self.taps, Table.LOOKAHEAD, link.lookahead, fir.load)
        wiring.connect(m, fir.output, wiring.flipped(self.filtered))

        # The filter rests between samples, which gives these comparisons time to be registered.
        taken = Signal(CHIP_COUNT_BITS + 1)
        past_chips = register(m, taken - self.frame_chips)
        silent = register(m, past_chips + 1 >= self.overlap) & register(m, taken != 0, reset=True)
        last = register(m, past_chips == link.decision_delay + link.lookahead - 2)
        m.d.comb += [
            fir.input.valid.eq(silent | self.samples.valid),
            self.samples.ready.eq(fir.input.ready & ~silent),
            fir.input.payload.data.eq(Mux(silent, 0, self.samples.payload)),
            fir.input.payload.quiet.eq(register(m, taken < link.lookahead - 1)),
            fir.input.payload.last.eq(last),
        ]
        with m.If(register(m, transferred(fir.input), reset=True)):
            m.d.sync += taken.eq(Mux(last, 0, taken + 1))
        return m
