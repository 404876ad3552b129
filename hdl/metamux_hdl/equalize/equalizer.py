"""The fractionally spaced equalizer: two samples in, one out."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.rotator import ROTATED_BITS
from metamux_models.acquire.timing import EQUALIZER_TAPS
from metamux_models.equalize.equalizer import FINAL_SHIFT, GAIN_DROP, PARTIAL_BITS, PARTIAL_SHIFT
from metamux_models.equalize.solver import MAX_GAIN, WORD_BITS

from ..lib.fir import Fir, fir_input
from ..lib.fixed import round_shift, saturate
from ..lib.pipeline import Queue, broadcast, register, stallable, transferred
from ..streams import framed, rails
from .solver import weight_write


class Equalizer(wiring.Component):
    """`metamux_models.equalize.equalizer.equalize`, as four real filters: the real and imaginary
    weights of even and odd samples. A chip every `fold` cycles, with 128 / fold multipliers."""

    samples: In(stream.Signature(framed(rails(ROTATED_BITS))))
    chips: Out(stream.Signature(rails(16)))
    weights: In(stream.Signature(weight_write, always_ready=True))
    gain: In(range(MAX_GAIN + 1))

    def __init__(self, fold: int) -> None:
        self._fold = fold
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scaled, phases = self._scale(m), []
        for phase, source in enumerate(scaled):
            filters = [self._filter(m, phase, part) for part in range(2)]
            broadcast(m, source.output, [fir.input for fir in filters])
            phases.append([fir.output for fir in filters])

        m.submodules.chips = chips = Queue(rails(16), 2)
        wiring.connect(m, chips.output, wiring.flipped(self.chips))
        joined, outputs = stream.Signature(0).create(), [*phases[0], *phases[1]]
        advance = stallable(m, joined, chips.input, 3)
        m.d.comb += joined.valid.eq(Cat(output.valid for output in outputs).all())
        m.d.comb += (output.ready.eq(transferred(joined)) for output in outputs)
        real, imag = (
            [
                register(m, a + b, advance)
                for a, b in zip(*(o.payload.data for o in pair), strict=True)
            ]
            for pair in zip(*phases, strict=True)
        )
        totals = (real[0] - imag[1], real[1] + imag[0])
        for rail, total in zip(chips.input.payload, totals, strict=True):
            rounded = round_shift(register(m, total, advance), FINAL_SHIFT)
            m.d.comb += rail.eq(saturate(register(m, rounded, advance), 16))
        return m

    def _scale(self, m: Module) -> list[Queue]:
        """Applies the gain, and deals the samples out: the later of each pair meets weight 0."""
        m.submodules.later, m.submodules.earlier = later, earlier = [
            Queue(fir_input(ROTATED_BITS), 1) for _ in range(2)
        ]
        sample, holding, second = self.samples.payload, Signal(), Signal()
        shifted = [register(m, rail << self.gain, ~holding) for rail in sample.data]
        last, filled = register(m, sample.last, ~holding), Signal(range(EQUALIZER_TAPS))
        quiet = filled != EQUALIZER_TAPS - 2
        m.d.comb += [
            self.samples.ready.eq(~holding),
            earlier.input.valid.eq(holding & ~second),
            later.input.valid.eq(holding & second),
        ]
        for queue in (later, earlier):
            m.d.comb += queue.input.payload.quiet.eq(quiet)
            for rail, value in zip(queue.input.payload.data, shifted, strict=True):
                m.d.comb += rail.eq(saturate(value.shift_right(GAIN_DROP), ROTATED_BITS))
        with m.If(~holding):
            m.d.sync += holding.eq(self.samples.valid)
        with m.Elif(transferred(earlier.input) | transferred(later.input)):
            m.d.sync += [holding.eq(0), second.eq(~second), filled.eq(filled + quiet)]
            with m.If(last):
                m.d.sync += filled.eq(0)
        return [later, earlier]

    def _filter(self, m: Module, phase: int, part: int) -> Fir:
        m.submodules[f"phase{phase}_part{part}"] = fir = Fir(
            [0] * (EQUALIZER_TAPS // 2),
            tap_bits=WORD_BITS,
            input_bits=ROTATED_BITS,
            output_bits=PARTIAL_BITS,
            shift=PARTIAL_SHIFT,
            fold=self._fold,
        )
        change = self.weights.payload
        m.d.comb += [
            fir.load.enable.eq(self.weights.valid & (change.index[0] == phase)),
            fir.load.index.eq(change.index[1:]),
            fir.load.value.eq(change.data[part]),
        ]
        return fir
