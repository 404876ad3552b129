"""The overlap modulator."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.pipeline import transferred
from ..rates import filter_fold
from ..streams import framed, rails, tap_write
from .pulse_filter import PulseFilter


class Modulator(wiring.Component):
    """A frame of N chips becomes N + overlap - 1 samples.

    Sums are exact, then rounded to `sample_bits`. The designed taps cannot overflow, whatever
    the data; with other taps the output saturates. Taps past `overlap` must be zero.
    One sample every `cycles_per_chip` cycles, `latency` cycles after its chip; no multipliers.
    """

    def __init__(self, link: Link) -> None:
        self.cycles_per_chip = filter_fold(link)
        taps = design(link).tables[Table.PULSE].tolist()
        self._filter = PulseFilter(link, taps, self.cycles_per_chip)
        self.latency = self._filter.latency
        super().__init__(
            {
                "chips": In(stream.Signature(framed(2))),
                "samples": Out(stream.Signature(framed(rails(link.sample_bits)))),
                "taps": In(stream.Signature(tap_write(link))),
                "overlap": In(range(link.max_overlap + 1), init=link.overlap),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.filter = pulse = self._filter
        wiring.connect(m, wiring.flipped(self.taps), pulse.taps)
        wiring.connect(m, pulse.samples, wiring.flipped(self.samples))

        chip, entering = self.chips.payload, pulse.chips.payload
        tail = Signal(len(self.overlap))
        in_tail = Signal()
        with m.If(in_tail):
            m.d.comb += [pulse.chips.valid.eq(1), entering.last.eq(tail == 2)]
            with m.If(pulse.chips.ready):
                m.d.sync += [tail.eq(tail - 1), in_tail.eq(tail != 2)]
        with m.Else():
            has_tail = self.overlap[1:].any()
            m.d.comb += [
                pulse.chips.valid.eq(self.chips.valid),
                self.chips.ready.eq(pulse.chips.ready),
                entering.last.eq(chip.last & ~has_tail),
                *(entering.data[rail].eq(Mux(chip.data[rail], 1, -1)) for rail in range(2)),
            ]
            with m.If(transferred(self.chips) & chip.last):
                m.d.sync += [tail.eq(self.overlap), in_tail.eq(has_tail)]
        return m
