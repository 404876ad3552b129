"""The receiver: samples in, payloads and their status out."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.detector import DECLARATION_DELAY
from metamux_models.settings import Link

from .acquire.capture import Capturer
from .deframer import Deframer
from .engine import Engine, measurements
from .frame import frame_inputs, loop_inputs, pass_on
from .lib.pipeline import Queue, broadcast
from .lib.turns import deal, gather
from .streams import frame_status, framed, rails, tap_write

_DETECTING_SAMPLES = 64  # that are taken while the detector is still at work on one
_WAITING_CHIPS = 8192  # of an engine, until the frames before its own are out
_FULL_RATE_DEPTH = 3  # of a queue that passes an item a cycle
_STATUS_CYCLES = 8  # from the end of a frame's chips to its status


class Receiver(wiring.Component):
    """`metamux_models.receiver.Receiver`: the same frames and measurements, whatever the stalls.

    Frames take turns among the link's engines, and come out in order. After a burst,
    `flush_samples` more must be taken; its last status is then out by the time `busy` falls.
    If the outputs stall, whole frames are left out and `dropped` pulses. Change the inputs and
    the taps only between frames.

    With `equalized`, that stream exists. While `equalized_on` it has a run for every frame, left
    out or not, before its status; it must then be taken, and the clock is not followed.
    """

    def __init__(self, link: Link, equalized: bool = False) -> None:
        self._link, self._is_tapped = link, equalized
        self.flush_samples = DECLARATION_DELAY + _DETECTING_SAMPLES
        tap = {"equalized": Out(stream.Signature(framed(rails(16)))), "equalized_on": In(1, init=1)}
        super().__init__(
            {
                "samples": In(stream.Signature(rails(16))),
                "payload": Out(stream.Signature(framed(8))),
                "status": Out(stream.Signature(frame_status)),
                "dropped": Out(1),
                "busy": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
                **(tap if equalized else {}),
                **frame_inputs(link),
                **loop_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.capturer = capturer = Capturer(link)
        m.submodules.deframer = deframer = Deframer()
        m.submodules.taps = taps = Queue(self.taps.payload.shape(), 1)
        engines = [Engine(link, self._is_tapped) for _ in range(link.engines)]
        for number, engine in enumerate(engines):
            m.submodules[f"engine{number}"] = engine
            pass_on(m, self, engine, frame_inputs(link) | loop_inputs(link))
        pass_on(m, self, capturer, frame_inputs(link))
        pass_on(m, self, deframer, ["frame_bytes"])
        wiring.connect(m, wiring.flipped(self.taps), taps.input)
        broadcast(m, taps.output, [capturer.taps, *(engine.taps for engine in engines)])
        wiring.connect(m, wiring.flipped(self.samples), capturer.samples)
        wiring.connect(m, deframer.payload, wiring.flipped(self.payload))
        wiring.connect(m, deframer.status, wiring.flipped(self.status))
        self._deal_frames(m, capturer, engines)
        self._gather_chips(m, engines, deframer)
        if self._is_tapped:
            gather(m, [engine.equalized for engine in engines], self.equalized, "equalized")
            m.d.sync += (engine.equalized_on.eq(self.equalized_on) for engine in engines)

        measured = stream.Signature(measurements).create(path=("measured",))
        gather(m, [engine.measured for engine in engines], measured, "measured", framed=False)
        for source in (measured, capturer.notes):
            m.d.comb += source.ready.eq(deframer.ends)
            m.d.comb += (deframer.measured[name].eq(source.p[name]) for name, _ in source.p.shape())
        ending = Signal(_STATUS_CYCLES)
        m.d.sync += ending.eq(Cat(deframer.ends, ending))
        m.d.sync += self.busy.eq(capturer.busy | ending.any())
        m.d.comb += self.dropped.eq(deframer.dropped)
        return m

    def _deal_frames(self, m: Module, capturer: Capturer, engines: list[Engine]) -> None:
        sinks = [engine.frames for engine in engines]
        if len(engines) > 1:  # they lie too far apart for one handshake
            for number, engine in enumerate(engines):
                m.submodules[f"frames{number}"] = relay = Queue(framed(rails(16)), _FULL_RATE_DEPTH)
                wiring.connect(m, relay.output, engine.frames)
                sinks[number] = relay.input
        deal(m, capturer.frames, sinks, "frames")

    def _gather_chips(self, m: Module, engines: list[Engine], deframer: Deframer) -> None:
        sources, chip = [engine.chips for engine in engines], deframer.chips.payload.shape()
        if len(engines) > 1:
            for number, engine in enumerate(engines):
                m.submodules[f"chips{number}"] = waiting = Queue(chip, _WAITING_CHIPS + 1)
                wiring.connect(m, engine.chips, waiting.input)
                m.submodules[f"next_chip{number}"] = next_chip = Queue(chip, 1)
                wiring.connect(m, waiting.output, next_chip.input)
                sources[number] = next_chip.output
        m.submodules.chips = chips = Queue(chip, 1)  # which spaces them as the deframer needs
        gather(m, sources, chips.input, "chips")
        wiring.connect(m, chips.output, deframer.chips)
