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
    """A `FramePacker` that begins a frame's burst with its equalized samples, if it has any, and
    then a word for each of FRAME_MEASUREMENTS.

    A word takes a cycle. The next frame's samples wait until this frame's bytes have gone. A radio
    may be stopped within a frame, so `restart` ends such a burst with a word that is no header.
    """

    drops_samples: In(1)
    restart: In(1)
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

        def cut_on_restart() -> None:
            with m.If(self.restart):
                m.next = "cut"

        with m.FSM():
            with m.State("plain"):
                m.d.comb += samples.ready.eq(self.drops_samples)
                wiring.connect(m, frames.words, wiring.flipped(words))
                pass_report()
                is_wanted = samples.valid & ~self.drops_samples & ~self.restart
                with m.If(is_wanted & frames.headers.ready & ~reports.valid):
                    m.next = "samples"
            with m.State("samples"):
                m.d.comb += [
                    words.valid.eq(samples.valid),
                    words.p.data.eq(samples.p.data),
                    samples.ready.eq(words.ready),
                ]
                with m.If(transferred(samples) & samples.p.last):
                    m.next = "measurements"
                cut_on_restart()
            with m.State("measurements"):
                m.d.comb += words.valid.eq(reports.valid)
                m.d.comb += words.p.data.eq(measurements.word_select(index, 32))
                with m.If(transferred(words)):
                    m.d.sync += index.eq(index + 1)
                    with m.If(index == len(FRAME_MEASUREMENTS) - 1):
                        m.d.sync += index.eq(0)
                        m.next = "header"
                cut_on_restart()
            with m.State("header"):
                pass_report()
                with m.If(transferred(reports)):
                    m.next = "bytes"
            with m.State("cut"):
                m.d.comb += [words.valid.eq(1), words.p.data.eq(-1), words.p.last.eq(1)]
                m.d.sync += index.eq(0)
                with m.If(words.ready):
                    m.next = "plain"
            with m.State("bytes"):
                wiring.connect(m, frames.words, wiring.flipped(words))
                with m.If(transferred(words) & words.p.last):
                    m.next = "plain"
        return m
