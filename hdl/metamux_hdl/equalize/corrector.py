"""Setting the level, cancelling the image and the rest of the DC, and turning the carrier back."""

from amaranth.hdl import Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.formats import FINE_SHIFT, WORD_BITS
from metamux_models.lib.phasor import PHASE_BITS, SINE_BITS
from metamux_models.train.machine import MAX_GAIN

from ..lib.fixed import (
    COMPLEX_PRODUCT_LATENCY,
    add_or_subtract,
    add_rounded,
    complex_product,
    round_shift,
    saturate,
)
from ..lib.phasor import PHASOR_LATENCY, phasor
from ..lib.pipeline import Stages, delay, register, transferred
from ..streams import framed, rails
from ..train.trainer import LEAD_BITS


class Corrector(wiring.Component):
    """`metamux_models.equalize.corrector.correct`, for one frame after each `begins`.

    `gain` and `step` are taken at `begins`; `image` and `offset` must hold. It first spends `lead`
    cycles winding the phase back. Then it takes a sample a cycle while `has_room`, and gives it 10
    cycles later. Eight multipliers.
    """

    samples: In(stream.Signature(framed(rails(16))))
    corrected: Out(stream.Signature(framed(rails(WORD_BITS)), always_ready=True))
    has_room: In(1)
    begins: In(1)
    lead: In(LEAD_BITS)
    gain: In(range(MAX_GAIN + 1))
    step: In(signed(PHASE_BITS))
    image: In(rails(WORD_BITS))
    offset: In(rails(WORD_BITS))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample, accepted = self.samples.payload, transferred(self.samples)
        is_open = Signal()
        winding = Signal()
        left = Signal.like(self.lead)
        m.d.comb += self.samples.ready.eq(is_open & self.has_room)
        with m.If(self.begins):
            m.d.sync += [winding.eq(1), left.eq(self.lead)]
        with m.Elif(winding):
            m.d.sync += [left.eq(left - 1), winding.eq(left != 1), is_open.eq(left == 1)]
        with m.Elif(accepted & sample.last):
            m.d.sync += is_open.eq(0)

        gain = register(m, self.gain, self.begins)
        stages = Stages(m, valid=accepted, last=sample.last)
        shifted = stages.step(rail << gain for rail in sample.data)
        levelled = stages.step(saturate(rail, WORD_BITS) for rail in shifted)
        mirrored = complex_product(m, self.image, levelled, conjugate=1)
        levelled = [delay(m, rail, COMPLEX_PRODUCT_LATENCY - 1) for rail in levelled]
        stages.skip(COMPLEX_PRODUCT_LATENCY - 1)
        # From here, the phasor and the sample take equally long to reach the multipliers.
        turning, due = (
            self._phasor(m, winding, stages.flags["valid"]),
            stages.latency + PHASOR_LATENCY,
        )
        centred = stages.step(a - b for a, b in zip(levelled, self.offset, strict=True))
        pairs = zip(centred, mirrored, strict=True)
        cancelled = stages.step(add_rounded(*pair, FINE_SHIFT, subtract=1) for pair in pairs)
        limited = stages.step(saturate(rail, WORD_BITS) for rail in cancelled)
        assert stages.latency == due
        products = complex_product(m, limited, turning)
        stages.skip(COMPLEX_PRODUCT_LATENCY)
        rounded = stages.step(round_shift(rail, SINE_BITS) for rail in products)
        corrected = stages.step(saturate(rail, WORD_BITS) for rail in rounded)
        stages.drive(self.corrected, corrected)
        return m

    def _phasor(self, m: Module, winding: Value, used: Value) -> list[Value]:
        step = register(m, self.step, self.begins)
        phase = Signal(signed(PHASE_BITS), reset_less=True)
        with m.If(self.begins):
            m.d.sync += phase.eq(0)
        with m.Elif(winding | used):
            m.d.sync += phase.eq(add_or_subtract(phase, step, ~winding))
        return phasor(m, phase)
