"""Between the modem's bytes and samples, and the shell's packets of 32-bit items."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.rfnoc import FRAME_HEADER_FIELDS, PACKET_ITEMS, TAIL_SAMPLES

from ..lib.pipeline import transferred
from ..streams import framed

# One transfer of the shell's `axis_data`: tdata, tlast and teob.
ITEM = data.StructLayout({"data": 32, "last": 1, "end_of_burst": 1})
FRAME_HEADER = data.StructLayout(FRAME_HEADER_FIELDS)


def swap_halves(word: Value) -> Value:
    """sc16 has I on top, where the host's memory and our samples have it first. Its own inverse."""
    return Cat(word[16:], word[:16])


class Unpacker(wiring.Component):
    """Items to bytes, in the order of the host's memory, at one byte a cycle.

    Packet boundaries mean nothing. The end of a burst is `last`, and comes `padding` bytes early.
    """

    padding: In(2)
    items: In(stream.Signature(ITEM))
    payload: Out(stream.Signature(framed(8)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item, index = self.items.payload, Signal(2)
        is_last = item.last & item.end_of_burst & (index == ~self.padding)
        m.d.comb += [
            self.payload.valid.eq(self.items.valid),
            self.payload.p.data.eq(swap_halves(item.data).word_select(index, 8)),
            self.payload.p.last.eq(is_last),
            self.items.ready.eq(self.payload.ready & (index.all() | is_last)),
        ]
        with m.If(transferred(self.payload)):
            m.d.sync += index.eq(Mux(is_last, 0, index + 1))
        return m


class Tail(wiring.Component):
    """Lengthens each burst by TAIL_SAMPLES zeros."""

    bursts: In(stream.Signature(framed(32)))
    words: Out(stream.Signature(framed(32)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        zeros_left = Signal(range(TAIL_SAMPLES + 1))
        in_tail = zeros_left.any()
        m.d.comb += [
            self.words.valid.eq(self.bursts.valid | in_tail),
            self.words.p.data.eq(Mux(in_tail, 0, self.bursts.p.data)),
            self.words.p.last.eq(zeros_left == 1),
            self.bursts.ready.eq(self.words.ready & ~in_tail),
        ]
        with m.If(in_tail & self.words.ready):
            m.d.sync += zeros_left.eq(zeros_left - 1)
        with m.If(transferred(self.bursts) & self.bursts.p.last):
            m.d.sync += zeros_left.eq(TAIL_SAMPLES)
        return m


class FramePacker(wiring.Component):
    """A frame's header word, then its `length` bytes padded with zeros to whole words.

    The frame's final word is `last`. It takes 5 cycles for 4 bytes.
    """

    headers: In(stream.Signature(FRAME_HEADER))
    payload: In(stream.Signature(framed(8)))
    words: Out(stream.Signature(framed(32)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, index = self.words.payload, Signal(2)
        left = Signal.like(self.headers.p.length)
        m.d.comb += [
            word.last.eq(left == 0),
            self.headers.ready.eq(~self.words.valid & word.last),
            self.payload.ready.eq(~self.words.valid & ~word.last),
        ]
        held = Signal(32, reset_less=True)
        m.d.comb += word.data.eq(held)
        with m.If(transferred(self.words)):
            m.d.sync += [self.words.valid.eq(0), held.eq(0)]
        with m.If(transferred(self.headers)):
            m.d.sync += [
                self.words.valid.eq(1),
                held.eq(self.headers.payload),
                left.eq(self.headers.p.length),
                index.eq(0),
            ]
        with m.If(transferred(self.payload)):
            m.d.sync += [
                self.words.valid.eq(index.all() | (left == 1)),
                held.word_select(index, 8).eq(self.payload.p.data),
                left.eq(left - 1),
                index.eq(index + 1),
            ]
        return m


class Packetizer(wiring.Component):
    """Cuts bursts of words into packets of PACKET_ITEMS or fewer, at one word a cycle."""

    words: In(stream.Signature(framed(32)))
    items: Out(stream.Signature(ITEM))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, item, count = self.words.payload, self.items.payload, Signal(range(PACKET_ITEMS))
        m.d.comb += [
            self.items.valid.eq(self.words.valid),
            item.data.eq(swap_halves(word.data)),
            item.last.eq(word.last | (count == PACKET_ITEMS - 1)),
            item.end_of_burst.eq(word.last),
            self.words.ready.eq(self.items.ready),
        ]
        with m.If(transferred(self.items)):
            m.d.sync += count.eq(Mux(item.last, 0, count + 1))
        return m
