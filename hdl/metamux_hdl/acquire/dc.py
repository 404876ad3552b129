"""Removing the DC offset that the guard's silence shows."""

from amaranth.hdl import Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.acquire.timing import SILENT_SAMPLES

from ..lib.fixed import saturate
from ..lib.pipeline import Stages
from ..streams import framed, rails


class DcRemover(wiring.Component):
    """Subtracts the mean of `silence` from the frame that follows it, with saturation.

    A sample a cycle; latency 2.
    """

    silence: In(stream.Signature(rails(16), always_ready=True))
    samples: In(stream.Signature(framed(rails(16)), always_ready=True))
    centred: Out(stream.Signature(framed(rails(16)), always_ready=True))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shift, sample, differences = exact_log2(SILENT_SAMPLES), self.samples.payload, []
        for rail in range(2):
            total = Signal(signed(17 + shift), init=SILENT_SAMPLES // 2, name=f"silence_sum{rail}")
            with m.If(self.samples.valid & sample.last):
                m.d.sync += total.eq(total.init)
            with m.Elif(self.silence.valid):
                m.d.sync += total.eq(total + self.silence.payload[rail])
            differences.append(sample.data[rail] - total.shift_right(shift))
        stages = Stages(m, valid=self.samples.valid, last=sample.last)
        differences = stages.step(differences)
        centred = stages.step(saturate(difference, 16) for difference in differences)
        stages.drive(self.centred, centred)
        return m
