"""Each frame's equalized samples, for the host's decoder of the outer code."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.rfnoc import FRAME_HEADER_FIELDS, FRAME_MEASUREMENTS

from ..lib.pipeline import transferred
from ..streams import framed, rails
from .packets import FramePacker

FRAME_REPORT = data.StructLayout(FRAME_HEADER_FIELDS | dict.fromkeys(FRAME_MEASUREMENTS, 32))


class EqualizedPacker(wiring.Component):
    """A `FramePacker` that, while `enable` is 1, begins each frame's burst with its equalized
    samples and then a word for each of FRAME_MEASUREMENTS. Otherwise samples are dropped.

    A word takes a cycle. The next frame's samples wait until this frame's bytes have gone.
    """

    enable: In(1)
    samples: In(stream.Signature(framed(rails(16))))
    reports: In(stream.Signature(FRAME_REPORT))
    payload: In(stream.Signature(framed(8)))
    words: Out(stream.Signature(framed(32)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.frames = frames = FramePacker()
        wiring.connect(m, wiring.flipped(self.payload), frames.payload)
        m.d.comb += frames.headers.payload.eq(self.reports.payload)
        samples, reports, words = self.samples, self.reports, self.words
        index = Signal(range(len(FRAME_MEASUREMENTS)))
        measurements = Cat(reports.p[name] for name in FRAME_MEASUREMENTS)

        def pass_report() -> None:
            m.d.comb += frames.headers.valid.eq(reports.valid)
            m.d.comb += reports.ready.eq(frames.headers.ready)

        with m.FSM():
            with m.State("plain"):
                m.d.comb += samples.ready.eq(~self.enable)
                wiring.connect(m, frames.words, wiring.flipped(words))
                # A frame whose samples went by before `enable` rose comes out without them.
                pass_report()
                with m.If(self.enable & samples.valid & frames.headers.ready & ~reports.valid):
                    m.next = "samples"
            with m.State("samples"):
                m.d.comb += [
                    words.valid.eq(samples.valid),
                    words.p.data.eq(samples.p.data),
                    samples.ready.eq(words.ready),
                ]
                with m.If(transferred(samples) & samples.p.last):
                    m.next = "measurements"
            with m.State("measurements"):
                m.d.comb += words.valid.eq(reports.valid)
                m.d.comb += words.p.data.eq(measurements.word_select(index, 32))
                with m.If(transferred(words)):
                    m.d.sync += index.eq(index + 1)
                    with m.If(index == len(FRAME_MEASUREMENTS) - 1):
                        m.d.sync += index.eq(0)
                        m.next = "header"
            with m.State("header"):
                pass_report()
                with m.If(transferred(reports)):
                    m.next = "bytes"
            with m.State("bytes"):
                wiring.connect(m, frames.words, wiring.flipped(words))
                with m.If(transferred(words) & words.p.last):
                    m.next = "plain"
        return m
