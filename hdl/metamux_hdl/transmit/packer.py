"""From a stream of bytes to the bodies of frames."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.frame import CRC_BYTES, FRAME_VERSION, HEADER_BYTES
from metamux_models.settings import MAX_FRAME_BYTES

from ..frame import HEADER_FIELD_BYTES, body_crc, header_crc, header_fields
from ..lib.pipeline import Queue, register, select, transferred
from ..streams import framed

# `last` ends the body; `ends_packet` is the header's flag.
body_byte = data.StructLayout({"data": 8, "last": 1, "ends_packet": 1})


class Packer(wiring.Component):
    """Header, padded payload and CRC. A payload ends after `frame_bytes` bytes, or at `last`.

    The header tells the length, so a body starts only when its whole payload is in; it then never
    waits for input. Takes a byte every second cycle and gives one every fourth, at most.
    """

    payload: In(stream.Signature(framed(8)))
    body: Out(stream.Signature(body_byte))
    frame_bytes: In(range(MAX_FRAME_BYTES + 1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.stored = stored = Queue(8, MAX_FRAME_BYTES)
        m.submodules.headers = headers = Queue(header_fields, 1)
        self._collect(m, stored, headers)

        m.submodules.header_crc = first_crc = header_crc.create()
        m.submodules.body_crc = second_crc = body_crc.create()
        header = headers.output.payload
        index = Signal(range(MAX_FRAME_BYTES + HEADER_BYTES + CRC_BYTES))
        in_fields, in_header = index < HEADER_FIELD_BYTES, index < HEADER_BYTES
        past_header = register(m, index - HEADER_BYTES)
        past_payload = register(m, index - self.frame_bytes - HEADER_BYTES)
        is_payload = register(m, past_header.as_unsigned() < header.length)
        header_bits = Cat(header, first_crc.crc[8:], first_crc.crc[:8])
        header_byte = select(
            [header_bits.word_select(n, 8) for n in range(HEADER_BYTES)], index[:3]
        )
        crc_byte = second_crc.crc.word_select(past_payload[:2], 8)
        fixed_byte = register(m, Mux(in_header, header_byte, Mux(past_payload >= 0, crc_byte, 0)))
        payload_byte = register(m, stored.output.payload)

        # Everything above has settled three cycles after the index moves.
        settled = Signal(3)
        sent = transferred(self.body)
        m.d.sync += settled.eq(Mux(sent | ~headers.output.valid, 0, Cat(1, settled)))
        ends = past_payload == CRC_BYTES - 1
        m.d.comb += self.body.valid.eq(settled[-1])
        m.d.sync += [
            self.body.payload.data.eq(Mux(is_payload, payload_byte, fixed_byte)),
            self.body.payload.last.eq(ends),
            self.body.payload.ends_packet.eq(header.last),
        ]
        m.d.comb += [
            stored.output.ready.eq(sent & is_payload),
            headers.output.ready.eq(sent & self.body.payload.last),
        ]
        for processor, covered in ((first_crc, in_fields), (second_crc, past_payload < 0)):
            m.d.comb += [
                processor.start.eq(~headers.output.valid),
                processor.valid.eq(sent & register(m, covered)),
                processor.data.eq(self.body.payload.data),
            ]
        with m.If(sent):
            m.d.sync += index.eq(Mux(self.body.payload.last, 0, index + 1))
        return m

    def _collect(self, m: Module, stored: Queue, headers: Queue) -> None:
        header = headers.input.payload
        # Resting for a cycle after each change of the count lets `fills` follow it.
        count = Signal(len(self.frame_bytes))
        resting = Signal(init=1)
        fills = register(m, count + 1 >= self.frame_bytes)
        is_open = ~headers.input.valid & ~resting
        m.d.comb += [
            self.payload.ready.eq(is_open & stored.input.ready),
            stored.input.valid.eq(is_open & self.payload.valid),
            stored.input.payload.eq(self.payload.payload.data),
            header.version.eq(FRAME_VERSION),
            header.length.eq(count),
        ]
        m.d.sync += resting.eq(transferred(self.payload) | transferred(headers.input))
        sequence = Signal(len(header.sequence))
        last = Signal()
        m.d.comb += [header.sequence.eq(sequence), header.last.eq(last)]
        with m.If(transferred(self.payload)):
            m.d.sync += [
                count.eq(count + 1),
                last.eq(self.payload.payload.last),
                headers.input.valid.eq(self.payload.payload.last | fills),
            ]
        with m.If(transferred(headers.input)):
            m.d.sync += [headers.input.valid.eq(0), count.eq(0), sequence.eq(sequence + 1)]
