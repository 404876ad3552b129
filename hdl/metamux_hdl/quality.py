"""Measurements that tell a user why a link fails."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.formats import Formats
from metamux_models.quality import CLIP_LEVEL, energy_shift
from metamux_models.settings import Link

from .lib.fixed import saturate
from .lib.pipeline import Stages, register
from .streams import framed, rails


class ErrorMeter(wiring.Component):
    """`metamux_models.quality.error_energy` of the residuals since `clear`; two multipliers."""

    def __init__(self, link: Link) -> None:
        self._link = link
        super().__init__(
            {
                "residuals": In(stream.Signature(rails(link.tap_bits), always_ready=True)),
                "clear": In(1),
                "energy": Out(32),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, shift = Formats(self._link).residual_bits, energy_shift(self._link)
        stages = Stages(m, valid=self.residuals.valid)
        errors = stages.step(saturate(rail, bits) for rail in self.residuals.payload)
        i, q = stages.step(((error * error)[shift:] for error in errors), "square")
        (both,) = stages.step([i + q], "squares")
        with m.If(self.clear):
            m.d.sync += self.energy.eq(0)
        with m.Elif(stages.flags["valid"]):
            m.d.sync += self.energy.eq(self.energy + both)
        return m


class ClipCounter(wiring.Component):
    """`metamux_models.quality.count_clipped`; `count` is there while `counted`."""

    samples: In(stream.Signature(framed(rails(16)), always_ready=True))
    count: Out(16)
    counted: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sample, running = self.samples.payload, Signal.like(self.count)
        clips = Cat((rail >= CLIP_LEVEL) | (rail < -CLIP_LEVEL) for rail in sample.data).any()
        total = running + register(m, self.samples.valid & clips, reset=True)
        m.d.sync += running.eq(total)
        ends = register(m, self.samples.valid & sample.last, reset=True)
        m.d.sync += self.counted.eq(ends)
        with m.If(ends):
            m.d.sync += [self.count.eq(total), running.eq(0)]
        return m
