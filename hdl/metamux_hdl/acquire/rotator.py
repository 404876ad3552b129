"""Turning the carrier offset back."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.carrier import PHASE_BITS
from metamux_models.acquire.rotator import (
    ROTATED_BITS,
    ROTATOR_SHIFT,
    SINE_BITS,
    TABLE_BITS,
    quarter_sine,
)

from ..lib.fixed import complex_product, round_shift
from ..lib.pipeline import Queue, delay, register, stallable, transferred
from ..streams import Section, sectioned

_STAGES = 6


class Rotator(wiring.Component):
    """`metamux_models.acquire.rotator.rotate`: a sample a cycle, four multipliers, latency 8.

    The phase starts from zero at the lead section, and again at the data.
    """

    samples: In(stream.Signature(sectioned(16)))
    rotated: Out(stream.Signature(sectioned(ROTATED_BITS)))
    step: In(signed(PHASE_BITS))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rotated = rotated = Queue(self.rotated.payload.shape(), 4)
        wiring.connect(m, rotated.output, wiring.flipped(self.rotated))
        advance, sample = stallable(m, self.samples, rotated.input, _STAGES), self.samples.payload
        phase = Signal(PHASE_BITS)
        with m.If(transferred(self.samples)):
            restarts = sample.last & (sample.section != Section.LEAD)
            m.d.sync += phase.eq(Mux(restarts, 0, phase - self.step))

        m.submodules.table = table = memory.Memory(
            shape=SINE_BITS, depth=1 << TABLE_BITS, init=quarter_sine().tolist()
        )
        index, quadrant, phasor = phase[-TABLE_BITS - 2 : -2], phase[-2:], []
        for shifted in ((quadrant + 1)[:2], quadrant):  # cosine, then sine
            read = table.read_port()
            m.d.comb += [read.addr.eq(Mux(shifted[0], ~index, index)), read.en.eq(advance)]
            size, negative = register(m, read.data, advance), delay(m, shifted[1], 2, advance)
            phasor.append(register(m, Mux(negative, -size, size), advance))

        product = complex_product(m, delay(m, sample.data, 3, advance), phasor, enable=advance)
        result = rotated.input.payload
        for rail, part in zip(result.data, product, strict=True):
            m.d.comb += rail.eq(register(m, round_shift(part, ROTATOR_SHIFT), advance))
        m.d.comb += [
            result.section.eq(delay(m, sample.section, _STAGES, advance)),
            result.last.eq(delay(m, sample.last, _STAGES, advance)),
        ]
        return m
