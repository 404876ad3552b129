"""From one sample a chip to two, through a root-raised-cosine filter."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.transmit.interpolator import SHIFT, TAP_BITS, interpolator_taps

from ..lib.fir import Fir
from ..lib.pipeline import Queue, broadcast, transferred
from ..streams import framed, rails


class Interpolator(wiring.Component):
    """A filter for each of a chip's two samples; rounds, and saturates at 16 bits.

    Takes a chip every `fold` cycles, with 64 / fold multipliers.
    """

    chips: In(stream.Signature(framed(rails(16))))
    samples: Out(stream.Signature(framed(rails(16))))

    def __init__(self, fold: int) -> None:
        self._fold = fold
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.early, m.submodules.late = early, late = [
            Fir(
                interpolator_taps()[phase::2].tolist(),
                tap_bits=TAP_BITS,
                input_bits=16,
                output_bits=16,
                shift=SHIFT,
                fold=self._fold,
            )
            for phase in range(2)
        ]
        m.submodules.samples = samples = Queue(self.samples.payload.shape(), 1)
        broadcast(m, self.chips, [early.input, late.input])
        wiring.connect(m, samples.output, wiring.flipped(self.samples))

        second, sink = Signal(), samples.input
        m.d.sync += second.eq(second ^ transferred(sink))
        m.d.comb += [
            sink.valid.eq(Mux(second, late.output.valid, early.output.valid)),
            sink.payload.data.eq(Mux(second, late.output.payload.data, early.output.payload.data)),
            sink.payload.last.eq(second & late.output.payload.last),
            early.output.ready.eq(sink.ready & ~second),
            late.output.ready.eq(sink.ready & second),
        ]
        return m
