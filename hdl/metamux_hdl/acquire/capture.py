"""Keeping the samples, and reading each frame from them."""

from dataclasses import replace

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire import timing
from metamux_models.acquire.detector import DECLARATION_DELAY, HOLD_OFF_SAMPLES, PEAK_SAMPLES
from metamux_models.frame import SAMPLES_PER_CHIP, air_chips
from metamux_models.settings import Link

from ..frame import frame_inputs, sample_count
from ..lib.pipeline import Queue, Stages, delay, register, transferred
from ..quality import ClipCounter
from ..streams import framed, rails, tap_write
from .dc import DcRemover
from .detector import Detector

BUFFER_SAMPLES = 4096
_POINTER_BITS = BUFFER_SAMPLES.bit_length() + 1
_IN_FLIGHT = 8  # samples that may pass before a registered test of room takes effect
_QUEUE_LATENCY = 2
_READY_SAMPLES = 16

capture_note = data.StructLayout({"start": 32, "clipped": 16})


class Capturer(wiring.Component):
    """Cuts the stream into frames, as `metamux_models.acquire.capture` does, and removes their DC.

    Samples go into a ring, so that a frame can be read from its guard on once it is declared.
    Reading follows the detector, and gives zeros from the next declaration on. A frame is
    `captured_samples` long. Its note comes by the time of its last sample, and `busy` lasts from
    its declaration until that note is taken. A sample a cycle, or as the detector allows.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        super().__init__(
            {
                "samples": In(stream.Signature(rails(16))),
                "frames": Out(stream.Signature(framed(rails(16)))),
                "notes": Out(stream.Signature(capture_note)),
                "busy": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
                **frame_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.buffer = buffer = memory.Memory(shape=32, depth=BUFFER_SAMPLES, init=[])
        m.submodules.reader = reader = _Reader()
        m.submodules.frames = frames = Queue(framed(rails(16)), _READY_SAMPLES)
        m.submodules.notes = notes = Queue(capture_note, 4 + 4 * link.engines)
        wiring.connect(m, frames.output, wiring.flipped(self.frames))
        wiring.connect(m, notes.output, wiring.flipped(self.notes))
        history = sample_count(m, self, _history, "history")
        declarations = self._store(m, buffer, reader, history)

        declared = declarations.output
        to_start = sample_count(m, self, _declaration_to_start, "to_start")
        m.d.comb += [
            reader.declared.valid.eq(declared.valid),
            reader.declared.payload.eq(declared.payload),
            declared.ready.eq(reader.declared.ready),
            reader.history.eq(history),
            reader.count.eq(sample_count(m, self, timing.captured_samples, "captured")),
        ]
        m.d.sync += [
            reader.may_begin.eq(notes.input.ready),
            reader.has_room.eq(frames.level < _READY_SAMPLES - _IN_FLIGHT),
        ]
        start = register(m, declared.payload + to_start, transferred(declared))

        read = buffer.read_port()
        m.d.comb += read.addr.eq(reader.position)
        in_frame = reader.reads & ~reader.silent
        stages = Stages(
            m,
            silence=reader.reads & reader.silent,
            valid=in_frame,
            last=reader.last,
            cut=reader.cut,
        )
        stages.step()
        heard = stages.step(rails(16)(Mux(stages.flags["cut"], 0, read.data)))
        m.submodules.dc = dc = DcRemover()
        m.submodules.clips = clips = ClipCounter()
        for taker in (dc.samples, clips.samples):
            stages.drive(taker, heard)
        m.d.comb += [
            dc.silence.valid.eq(stages.flags["silence"]),
            dc.silence.payload.eq(Cat(heard)),
            frames.input.valid.eq(dc.centred.valid),
            frames.input.payload.eq(dc.centred.payload),
            notes.input.valid.eq(clips.counted),
            notes.input.payload.start.eq(start),
            notes.input.payload.clipped.eq(clips.count),
        ]
        m.d.sync += self.busy.eq((declarations.level != 0) | reader.busy | (notes.level != 0))
        return m

    def _store(self, m: Module, buffer: memory.Memory, reader: "_Reader", history: Value) -> Queue:
        """Returns the declarations: the indices of the samples that make them."""
        link = self._link
        m.submodules.detector = detector = Detector(link)
        wiring.connect(m, wiring.flipped(self.taps), detector.taps)
        most = BUFFER_SAMPLES // (PEAK_SAMPLES + HOLD_OFF_SAMPLES)
        m.submodules.declarations = declarations = Queue(32, most)

        written = Signal(_POINTER_BITS)
        longest = _history(replace(link, pulse="rect", overlap=link.max_overlap))
        has_room = Cat(
            _is_within(m, written, oldest, BUFFER_SAMPLES - kept - _IN_FLIGHT, needed, name)
            for oldest, kept, needed, name in (
                (reader.position, _BACK_STEP, reader.busy, "reading"),
                (declarations.output.payload, longest, declarations.output.valid, "declared"),
            )
        ).all()
        write = buffer.write_port()
        m.d.comb += [
            detector.frame_samples.eq(sample_count(m, self, _air_samples, "air_samples")),
            detector.samples.payload.eq(self.samples.payload),
            detector.samples.valid.eq(self.samples.valid & has_room),
            self.samples.ready.eq(detector.samples.ready & has_room),
            write.en.eq(register(m, transferred(self.samples), reset=True, name="arrived")),
            write.data.eq(register(m, self.samples.payload)),
            write.addr.eq(written),
        ]
        m.d.sync += written.eq(written + write.en)

        scored = Signal(32)
        last_too_early = register(m, history - 1)
        whole = Signal()  # frames declared from here on have their guard in the stream
        with m.If(detector.declared.valid):
            m.d.sync += scored.eq(scored + 1)
            with m.If(scored[:_POINTER_BITS] == last_too_early):
                m.d.sync += whole.eq(1)
        m.d.comb += [
            declarations.input.valid.eq(
                detector.declared.valid & detector.declared.payload & whole
            ),
            declarations.input.payload.eq(scored),
            # Late enough that the reader sees a declaration before it may pass that sample.
            reader.scored.eq(delay(m, scored[:_POINTER_BITS], _QUEUE_LATENCY, reset=True)),
        ]
        return declarations


def _history(link: Link) -> int:
    return DECLARATION_DELAY - timing.silence_start(link)


def _declaration_to_start(link: Link) -> int:
    return timing.frame_start(link) - DECLARATION_DELAY


def _air_samples(link: Link) -> int:
    return SAMPLES_PER_CHIP * air_chips(link)


# The equalizer starts before the silence ends.
_BACK_STEP = timing.silence_start(Link()) + timing.SILENT_SAMPLES - timing.equalizer_start(Link())


def _is_within(
    m: Module, newest: Value, oldest: Value, most: int, matters: Value, name: str
) -> Value:
    span = register(m, (newest - oldest)[:_POINTER_BITS], name=f"{name}_span")
    matters = register(m, matters, reset=True, name=f"{name}_matters")
    return register(m, (span < most) | ~matters, name=f"{name}_fits")


class _Reader(wiring.Component):
    """Walks through a declared frame's silence, then its samples. While `reads`, the outputs
    describe a sample. It never passes `scored`, nor the next declaration."""

    declared: In(stream.Signature(_POINTER_BITS))
    scored: In(_POINTER_BITS)
    history: In(_POINTER_BITS)
    count: In(16)
    may_begin: In(1)
    has_room: In(1)
    busy: Out(1)
    reads: Out(1)
    position: Out(_POINTER_BITS)
    silent: Out(1)
    cut: Out(1)
    last: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        limit = register(m, Mux(self.declared.valid, self.declared.payload, self.scored))
        ahead = register(m, (limit - self.position)[:_POINTER_BITS])
        # `ahead` and its tests are two cycles old: near the limit, wait for them after each read.
        stale = Signal(2)
        m.d.sync += stale.eq(Cat(self.reads, stale))
        far = register(m, ahead > len(stale))
        some = register(m, ahead != 0)
        is_declaration = delay(m, self.declared.valid, 3)
        left = Signal.like(self.count)
        pause = Signal(range(_IN_FLIGHT))
        m.d.sync += pause.eq(pause + 1)

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += self.declared.ready.eq(self.may_begin)
                m.d.sync += [
                    self.position.eq(self.declared.payload - self.history),
                    left.eq(timing.SILENT_SAMPLES),
                    self.silent.eq(1),
                    self.cut.eq(0),
                    pause.eq(0),
                ]
                with m.If(transferred(self.declared)):
                    m.next = "settle"
            with m.State("settle"):
                m.d.sync += self.last.eq(0)
                with m.If(pause.all()):
                    m.next = "read"
            with m.State("read"):
                m.d.comb += self.reads.eq(self.has_room & (far | some & ~stale.any() | self.cut))
                m.d.sync += pause.eq(0)
                with m.If(is_declaration & ~some):
                    m.d.sync += self.cut.eq(1)
                with m.If(self.reads):
                    m.d.sync += [left.eq(left - 1), self.last.eq(left == 2)]
                    m.d.sync += self.position.eq(self.position + ~self.cut)
                    with m.If(self.last):
                        m.next = "step back"
            with m.State("step back"):
                m.d.sync += [self.position.eq(self.position - _BACK_STEP), left.eq(self.count)]
                m.d.sync += self.silent.eq(0)
                m.next = "finish"
                with m.If(self.silent):
                    m.next = "settle"
            with m.State("finish"):  # until the frame's note is in its queue
                with m.If(pause.all()):
                    m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
