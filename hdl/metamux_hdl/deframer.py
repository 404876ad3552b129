"""From decided chips to payloads and their status."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.frame import CHIPS_PER_BYTE, CRC_BYTES, FRAME_VERSION, HEADER_BYTES
from metamux_models.settings import MAX_FRAME_BYTES

from .frame import HEADER_FIELD_BYTES, body_crc, header_crc, header_fields, scrambler
from .lib.pipeline import Queue, delay, register, transferred
from .streams import frame_status, framed

PAYLOAD_QUEUE_BYTES = 2 * MAX_FRAME_BYTES
STATUS_QUEUE_FRAMES = 8


class Deframer(wiring.Component):
    """`metamux_models.frame.unpack_body`. Chips must come two or more cycles apart.

    A radio cannot wait, so this never stalls its input. A frame that would not fit the queues is
    left out whole, and `dropped` pulses. A frame's bytes are held back until its status is out of
    here too; the fields that this block does not know are taken from `measured` at `ends`.
    """

    chips: In(stream.Signature(framed(2)))
    payload: Out(stream.Signature(framed(8)))
    status: Out(stream.Signature(frame_status))
    measured: In(frame_status)
    frame_bytes: In(range(MAX_FRAME_BYTES + 1))
    ends: Out(1)
    dropped: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bytes = queue = Queue(framed(8), PAYLOAD_QUEUE_BYTES)
        m.submodules.statuses = statuses = Queue(frame_status, STATUS_QUEUE_FRAMES)
        wiring.connect(m, statuses.output, wiring.flipped(self.status))
        byte, complete = self._assemble(m)

        index = Signal(range(MAX_FRAME_BYTES + HEADER_BYTES + CRC_BYTES + 1))
        m.d.sync += index.eq(Mux(self.ends, 0, index + complete))
        header = Signal(header_fields, reset_less=True)
        in_header = register(m, index < HEADER_BYTES)
        with m.If(complete & register(m, index < HEADER_FIELD_BYTES)):
            m.d.sync += header.eq(Cat(header.as_value()[8:], byte))
        m.submodules.header_crc = first_crc = header_crc.create()
        m.submodules.body_crc = second_crc = body_crc.create()
        for processor, covered in ((first_crc, in_header), (second_crc, 1)):
            m.d.comb += [processor.start.eq(self.ends), processor.data.eq(byte)]
            m.d.comb += processor.valid.eq(complete & covered)
        plausible = (header.version == FRAME_VERSION) & (header.length <= self.frame_bytes)
        header_ok = register(m, first_crc.match_detected & register(m, plausible))
        delivered = register(m, Mux(header_ok, header.length[:13], self.frame_bytes))

        needed = register(m, queue.level + self.frame_bytes)
        fits = (needed <= PAYLOAD_QUEUE_BYTES) & statuses.input.ready
        keeps = register(m, fits, in_header)
        position = register(m, index - HEADER_BYTES)
        wanted = register(m, position.as_unsigned() < delivered)
        status = statuses.input.payload
        m.d.comb += [
            queue.input.valid.eq(complete & wanted & keeps),
            queue.input.payload.data.eq(byte),
            queue.input.payload.last.eq(register(m, position + 1 == delivered)),
            statuses.input.valid.eq(self.ends & keeps),
            status.eq(self.measured),
            *(status[name].eq(header[name]) for name in ("sequence", "length", "last")),
            status.delivered.eq(delivered),
            status.header_ok.eq(header_ok),
            status.crc_ok.eq(register(m, header_ok & second_crc.match_detected)),
        ]
        m.d.sync += self.dropped.eq(self.ends & ~keeps)
        self._release(m, queue, delay(m, self.ends & keeps & (delivered != 0), 2, reset=True))
        return m

    def _assemble(self, m: Module) -> tuple[Value, Value]:
        """Descrambled bytes, and a strobe for each."""
        chip, arrives = self.chips.payload, self.chips.valid
        m.d.comb += [
            self.chips.ready.eq(1),
            self.ends.eq(delay(m, arrives & chip.last, 3, reset=True)),
        ]
        byte = Signal(8, reset_less=True)
        count = Signal(range(CHIPS_PER_BYTE))
        clear = chip.data ^ scrambler(m, advance=arrives, restart=arrives & chip.last)
        with m.If(arrives):
            m.d.sync += [byte.eq(Cat(byte[2:], clear)), count.eq(count + 1)]
        return byte, register(m, arrives & count.all(), reset=True)

    def _release(self, m: Module, queue: Queue, finished: Value) -> None:
        m.submodules.released = released = Queue(framed(8), 1)
        wiring.connect(m, released.output, wiring.flipped(self.payload))
        whole = Signal(range(PAYLOAD_QUEUE_BYTES + 1))  # frames in the queue that are complete
        byte_left = register(m, transferred(queue.output), reset=True)
        left = byte_left & register(m, queue.output.payload.last, name="was_last")
        m.d.sync += whole.eq(whole + finished - left)
        is_open = register(m, (whole != 0) & ~left, reset=True) & ~left
        m.d.comb += [
            released.input.payload.eq(queue.output.payload),
            released.input.valid.eq(queue.output.valid & is_open),
            queue.output.ready.eq(released.input.ready & is_open),
        ]
