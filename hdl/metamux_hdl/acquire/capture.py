"""Keeping the samples, and reading each frame's sections from them."""

from dataclasses import replace

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire import timing
from metamux_models.acquire.detector import DECLARATION_DELAY, HOLD_OFF_SAMPLES, PEAK_SAMPLES
from metamux_models.frame import CHIPS_PER_BYTE, SAMPLES_PER_CHIP, air_chips
from metamux_models.settings import Link

from ..frame import frame_inputs
from ..lib.pipeline import Queue, delay, register, select, transferred
from ..streams import Section, rails, sectioned, tap_write
from .detector import Detector

BUFFER_SAMPLES = 8192
_POINTER_BITS = BUFFER_SAMPLES.bit_length() + 1
_READ_AHEAD = 8


class Capturer(wiring.Component):
    """Cuts the stream into frames, as `metamux_models.acquire.capture` does.

    Samples go into a ring buffer, which lets the input run on while a frame's pilots are studied.
    `cursor` follows the detector through it and stops at each declaration. Enough samples behind
    the cursor are kept to read that frame from its guard on; the frame then takes the cursor
    along, and is cut short if the cursor meets the next declaration.

    Takes a sample every 4 cycles and gives one every 3, at most. `start` is the present frame's.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        super().__init__(
            {
                "samples": In(stream.Signature(rails(16))),
                "sections": Out(stream.Signature(sectioned(16))),
                "start": Out(32),
                "taps": In(stream.Signature(tap_write(link))),
                **frame_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.buffer = buffer = memory.Memory(shape=32, depth=BUFFER_SAMPLES, init=[])
        cursor, wanted = Signal(32), Signal()
        declarations, scored = self._store(m, buffer, cursor)

        # The cursor moves every second cycle, so its comparisons can be registered.
        near = cursor[:_POINTER_BITS]
        stopped = register(m, declarations.valid & (declarations.payload == near), reset=True)
        behind, moves = register(m, near != scored, reset=True), Signal()
        moved = register(m, moves, reset=True)
        m.d.comb += moves.eq(behind & ~stopped & wanted & ~moved)
        m.d.sync += cursor.eq(cursor + moves)

        earliest = self._scaled(m, DECLARATION_DELAY - timing.silence_start(self._link), 2)
        whole = Signal()  # frames declared from here on have their guard in the stream
        m.d.sync += whole.eq(whole | (cursor[:12] >= earliest) & (cursor[10:12] != 0))
        at_declaration = stopped & ~moved

        m.submodules.reader = reader = _Reader()
        m.d.comb += [
            declarations.ready.eq(at_declaration & reader.idle & ~register(m, declarations.ready)),
            reader.begins.eq(register(m, declarations.ready & whole, reset=True)),
            reader.cursor.eq(near),
            reader.cut.eq(at_declaration),
            wanted.eq(reader.wants_more & ~reader.begins & ~register(m, declarations.ready)),
        ]
        self._describe_sections(m, reader)
        to_start = self._scaled(m, timing.frame_start(self._link) - DECLARATION_DELAY, -2)
        with m.If(reader.begins):
            m.d.sync += self.start.eq(cursor + to_start)

        m.submodules.sections = sections = Queue(sectioned(16), 4)
        wiring.connect(m, sections.output, wiring.flipped(self.sections))
        read, item = buffer.read_port(), sections.input.payload
        m.d.comb += [
            read.addr.eq(reader.position),
            reader.has_room.eq(sections.level < 3),
            sections.input.valid.eq(delay(m, reader.reads, 2, reset=True)),
            item.data.eq(Mux(delay(m, reader.missing, 2), 0, register(m, read.data))),
            item.section.eq(delay(m, reader.section, 2)),
            item.last.eq(delay(m, reader.last, 2)),
        ]
        return m

    def _store(
        self, m: Module, buffer: memory.Memory, cursor: Value
    ) -> tuple[stream.Interface, Value]:
        """Returns the declarations, and how many samples the detector has answered."""
        link = self._link
        m.submodules.detector = detector = Detector(link)
        wiring.connect(m, wiring.flipped(self.taps), detector.taps)
        frame_samples = self._scaled(m, SAMPLES_PER_CHIP * air_chips(link), 4, with_payload=True)
        written, scored = Signal(_POINTER_BITS), Signal(_POINTER_BITS)
        history = DECLARATION_DELAY - timing.silence_start(
            replace(link, pulse="rect", overlap=link.max_overlap)
        )
        ahead = register(m, (written - cursor)[:_POINTER_BITS], reset=True)
        has_room = register(m, ahead < BUFFER_SAMPLES - history - 2 * _READ_AHEAD)
        write = buffer.write_port()
        m.d.comb += [
            detector.frame_samples.eq(frame_samples),
            detector.samples.payload.eq(self.samples.payload),
            detector.samples.valid.eq(self.samples.valid & has_room),
            self.samples.ready.eq(detector.samples.ready & has_room),
            write.en.eq(register(m, transferred(self.samples), reset=True)),
            write.data.eq(register(m, self.samples.payload)),
            write.addr.eq(written),
        ]
        m.d.sync += written.eq(written + write.en)

        most = BUFFER_SAMPLES // (PEAK_SAMPLES + HOLD_OFF_SAMPLES) + 1
        m.submodules.declarations = declarations = Queue(_POINTER_BITS, most)
        m.d.comb += [
            declarations.input.valid.eq(detector.declared.valid & detector.declared.payload),
            declarations.input.payload.eq(scored),
        ]
        # Late enough that the cursor sees a declaration before it may pass that sample.
        m.d.sync += scored.eq(scored + delay(m, detector.declared.valid, 2, reset=True))
        return declarations.output, scored

    def _scaled(self, m: Module, built: int, per_overlap: int, with_payload: bool = False) -> Value:
        """A count of samples, given its value for the built link and its slope against overlap."""
        link, per_byte = self._link, SAMPLES_PER_CHIP * CHIPS_PER_BYTE * with_payload
        constant = built - per_overlap * link.overlap - per_byte * link.frame_bytes
        steps = self.overlap.shift_left(abs(per_overlap).bit_length() - 1)
        varying = register(m, constant + steps if per_overlap > 0 else constant - steps)
        return register(m, varying + per_byte * self.frame_bytes) if with_payload else varying

    def _describe_sections(self, m: Module, reader: "_Reader") -> None:
        link, training = self._link, timing.TRAINING_START - DECLARATION_DELAY
        silence = self._scaled(m, timing.silence_start(link) - DECLARATION_DELAY, -2)
        first = self._scaled(m, timing.equalizer_start(link) - DECLARATION_DELAY, -2)
        lead = self._scaled(m, timing.TRAINING_START - timing.equalizer_start(link), 2)
        data = self._scaled(m, timing.equalizer_samples(link), 4, with_payload=True)
        starts = (silence, training, first, training, first)
        counts = (
            timing.SILENT_SAMPLES,
            timing.TRAINING_CHIPS,
            lead,
            2 * timing.TRAINING_CHIPS,
            data,
        )
        for port, values in ((reader.offset, starts), (reader.count, counts)):
            m.d.sync += port.eq(select(list(map(Value.cast, values)), reader.section.as_value()))


class _Reader(wiring.Component):
    """Walks through the sections. `offset`, from the declaration, and `count` describe the present
    one, a cycle after it changes. While `reads`, the other outputs describe a sample."""

    begins: In(1)
    cursor: In(_POINTER_BITS)
    cut: In(1)
    offset: In(signed(_POINTER_BITS))
    count: In(16)
    has_room: In(1)
    idle: Out(1)
    wants_more: Out(1)
    reads: Out(1)
    position: Out(_POINTER_BITS)
    missing: Out(1)
    section: Out(Section)
    last: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left = Signal.like(self.count)
        # Until the data, the cursor waits at the declaration, and every sample lies behind it.
        lead = register(m, (self.cursor - self.position)[:_POINTER_BITS].as_signed())
        cut, in_data = register(m, self.cut), self.section == Section.DATA
        m.d.sync += self.last.eq(left == 1)
        with m.FSM() as fsm:
            with m.State("idle"):
                with m.If(self.begins):
                    m.next = "place"
            with m.State("describe"):
                m.next = "place"
            with m.State("place"):
                m.d.sync += [self.position.eq(self.cursor + self.offset), left.eq(self.count)]
                m.next = "compare"
            with m.State("compare"):
                m.next = "wait"
            with m.State("wait"):
                m.d.sync += self.missing.eq(lead <= 0)
                with m.If(self.has_room & ((lead > 0) | cut)):
                    m.next = "read"
            with m.State("read"):
                stride = Mux(self.section == Section.CARRIER, Const(2), 1)
                m.d.sync += [self.position.eq(self.position + stride), left.eq(left - 1)]
                m.next = "compare"
                with m.If(self.last):
                    m.d.sync += self.section.eq(Mux(in_data, 0, self.section.as_value() + 1))
                    m.next = "describe"
                    with m.If(in_data):
                        m.next = "finish"
            with m.State("finish"):
                m.next = "idle"
        m.d.comb += [self.idle.eq(fsm.ongoing("idle")), self.reads.eq(fsm.ongoing("read"))]
        close = register(m, in_data & (lead < _READ_AHEAD) & fsm.ongoing("wait"), reset=True)
        m.d.comb += self.wants_more.eq(self.idle | close | register(m, close, reset=True))
        return m
