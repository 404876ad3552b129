import numpy as np
import pytest
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import data, fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_hdl.streams import framed, rails

TOTAL = data.StructLayout({"sample": rails(16), "total": rails(40), "last": 1})


class Totals(wiring.Component):
    """Running sums behind a FIFO. The input `fault` breaks it in one of several ways."""

    FAULTS = ("none", "wrong", "ignores_valid", "drops", "wobbles", "waits", "no_reset", "repeats")

    samples: In(stream.Signature(framed(rails(16))))
    totals: Out(stream.Signature(TOTAL))
    offset: In(signed(8), init=-3)
    fault: In(3)
    ended: Out(1)
    level: Out(signed(8))

    def elaborate(self, platform):
        m = Module()
        fault = {name: self.fault == index for index, name in enumerate(self.FAULTS)}
        m.submodules.queue = queue = fifo.SyncFIFOBuffered(width=TOTAL.size, depth=8)
        sample, entry = self.samples.payload, Signal(TOTAL)
        totals, stale, odd_cycle = Signal(rails(40)), Signal(reset_less=True), Signal()
        taken = self.samples.valid & self.samples.ready
        m.d.sync += odd_cycle.eq(~odd_cycle)
        for rail in range(2):
            error = (fault["wrong"] & sample.last) | (fault["no_reset"] & stale)
            m.d.comb += entry.total[rail].eq(totals[rail] + sample.data[rail] + self.offset + error)
            with m.If(taken | (fault["ignores_valid"] & self.samples.ready & totals[rail].any())):
                m.d.sync += totals[rail].eq(entry.total[rail])
        with m.If(taken & fault["no_reset"]):
            m.d.sync += stale.eq(stale | self.totals.valid & ~self.totals.ready)
        stalled = ~self.totals.ready
        m.d.comb += [
            entry.sample.eq(sample.data),
            entry.last.eq(sample.last),
            queue.w_data.eq(entry),
            queue.w_en.eq(self.samples.valid),
            self.samples.ready.eq(queue.w_rdy),
            self.totals.payload.eq(queue.r_data ^ (fault["wobbles"] & stalled & odd_cycle)),
            self.totals.valid.eq(
                queue.r_rdy & ~(stalled & (fault["waits"] | fault["drops"] & odd_cycle))
            ),
            queue.r_en.eq(self.totals.ready & ~(fault["repeats"] & self.totals.payload.last)),
            self.ended.eq(taken & sample.last),
            self.level.eq(-queue.level),
        ]
        return m

    @staticmethod
    def example(count, offset=-3):
        """Samples, and the totals that they must give."""
        samples = np.random.default_rng(count).integers(-(2**15), 2**15, (count, 2))
        last = np.arange(count) == count - 1
        totals = {"sample": samples, "total": np.cumsum(samples + offset, axis=0), "last": last}
        return {"data": samples, "last": last}, totals


@pytest.fixture
def totals():
    return Totals()
