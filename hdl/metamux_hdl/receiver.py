"""The receiver: samples in, payloads and their status out."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models import frame
from metamux_models.acquire.detector import DECLARATION_DELAY
from metamux_models.design import design
from metamux_models.formats import TRACKING_SHIFT_BITS
from metamux_models.settings import Link

from .acquire.capture import BUFFER_SAMPLES, Capturer
from .acquire.carrier import CarrierMeter, DcRemover
from .acquire.detector import CYCLES_PER_SAMPLE
from .acquire.rotator import Rotator
from .decode.decoder import Decoder
from .deframer import Deframer
from .equalize.equalizer import Equalizer
from .equalize.estimator import Estimator
from .equalize.solver import Solver
from .frame import frame_inputs
from .lib.pipeline import Queue, broadcast, register, transferred
from .quality import ClipCounter, ErrorMeter
from .rates import filter_fold
from .streams import Section, frame_status, framed, rails, tap_write


class Receiver(wiring.Component):
    """`metamux_models.receiver.Receiver`: the same frames and measurements, whatever the stalls.

    Samples must keep coming, silence too: a frame's status is out by the time `flush_samples` more
    have been taken. A frame costs the decoder's time for its chips, and about 25,000 cycles more
    to study its pilots. If the outputs stall, whole frames are left out and `dropped` pulses.
    Change the inputs and the taps only between frames.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._decoder = link, Decoder(link, frame.pilot_cycle().tolist())
        draining = (link.lookahead + link.decision_delay + 64) * self._decoder.cycles_per_chip
        self.flush_samples = BUFFER_SAMPLES + DECLARATION_DELAY + draining // CYCLES_PER_SAMPLE
        shift = design(link, modem=True).tracking_shift
        super().__init__(
            {
                "samples": In(stream.Signature(rails(16))),
                "payload": Out(stream.Signature(framed(8))),
                "status": Out(stream.Signature(frame_status)),
                "dropped": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
                "tracking_shift": In(TRACKING_SHIFT_BITS, init=shift),
                **frame_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.capturer = capturer = Capturer(link)
        m.submodules.dc = dc = DcRemover()
        m.submodules.carrier = carrier = CarrierMeter(link)
        m.submodules.rotator = rotator = Rotator()
        m.submodules.estimator = estimator = Estimator(link)
        m.submodules.solver = solver = Solver()
        m.submodules.equalizer = equalizer = Equalizer(filter_fold(link))
        m.submodules.decoder = decoder = self._decoder
        m.submodules.deframer = deframer = Deframer()

        wiring.connect(m, wiring.flipped(self.samples), capturer.samples)
        wiring.connect(m, capturer.sections, dc.samples)
        _route(m, dc.centred, Section.CARRIER, carrier.chips, rotator.samples, ~carrier.busy)
        m.d.comb += [
            carrier.chips.payload.eq(dc.centred.payload.data),
            rotator.samples.payload.eq(dc.centred.payload),
            rotator.step.eq(carrier.step),
        ]
        self._train_and_equalize(m, rotator.rotated, estimator, solver, equalizer)
        wiring.connect(m, equalizer.chips, decoder.samples)
        wiring.connect(m, decoder.chips, deframer.chips)
        wiring.connect(m, deframer.payload, wiring.flipped(self.payload))
        wiring.connect(m, deframer.status, wiring.flipped(self.status))
        m.d.comb += self.dropped.eq(deframer.dropped)
        self._measure(m, capturer, carrier, deframer)

        m.submodules.taps = taps = Queue(self.taps.payload.shape(), 1)
        wiring.connect(m, wiring.flipped(self.taps), taps.input)
        broadcast(m, taps.output, [capturer.taps, carrier.taps, estimator.taps, decoder.taps])
        overlap, frame_bytes = register(m, self.overlap), register(m, self.frame_bytes)
        pilots = register(m, self.overlap + (frame.pilot_chips(link) - link.overlap))
        body = register(m, frame.CHIPS_PER_BYTE * (self.frame_bytes + frame.OVERHEAD_BYTES))
        m.d.comb += [
            *(block.overlap.eq(overlap) for block in (capturer, decoder)),
            *(block.frame_bytes.eq(frame_bytes) for block in (capturer, deframer)),
            decoder.pilot_chips.eq(pilots),
            decoder.frame_chips.eq(register(m, pilots + body)),
            decoder.tracking_shift.eq(register(m, self.tracking_shift)),
        ]
        return m

    def _train_and_equalize(
        self, m: Module, rotated: Any, estimator: Estimator, solver: Solver, equalizer: Equalizer
    ) -> None:
        """The data waits until the weights are this frame's; the lead section goes nowhere."""
        trained, is_data = Signal(), rotated.payload.section == Section.DATA
        rest = stream.Signature(0).create()
        _route(m, rotated, Section.TRAINING, estimator.training, rest, trained | ~is_data)
        m.d.sync += trained.eq(solver.done | trained & ~estimator.training.valid)
        wiring.connect(m, estimator.response, solver.response)
        wiring.connect(m, solver.weights, equalizer.weights)
        m.d.comb += [
            estimator.training.payload.eq(rotated.payload.data),
            equalizer.samples.valid.eq(rest.valid & is_data),
            rest.ready.eq(equalizer.samples.ready),
            equalizer.samples.payload.data.eq(rotated.payload.data),
            equalizer.samples.payload.last.eq(rotated.payload.last),
            equalizer.gain.eq(solver.gain),
        ]

    def _measure(
        self, m: Module, capturer: Capturer, carrier: CarrierMeter, deframer: Deframer
    ) -> None:
        """The next frame may be under way by the time this one is decoded, so hold its values."""
        m.submodules.clips = clips = ClipCounter()
        m.submodules.errors = errors = ErrorMeter(self._link)
        sample, measured = capturer.sections.payload, deframer.measured
        in_data = transferred(capturer.sections) & (sample.section == Section.DATA)
        data_ends = register(m, in_data & sample.last, reset=True)
        wiring.connect(m, self._decoder.residuals, errors.residuals)
        # The capturer may move on while this frame's last samples still queue, so look earlier.
        start = register(m, capturer.start, register(m, carrier.busy))
        m.d.comb += [
            clips.samples.valid.eq(in_data),
            clips.samples.payload.data.eq(sample.data),
            clips.samples.payload.last.eq(sample.last),
            errors.clear.eq(deframer.ends),
            measured.error_energy.eq(errors.energy),
            measured.clipped.eq(clips.count),
            measured.start.eq(register(m, start, data_ends)),
            measured.carrier_step.eq(register(m, carrier.step, data_ends)),
            measured.power.eq(register(m, carrier.power, data_ends)),
        ]


def _route(m: Module, source: Any, section: Any, taker: Any, other: Any, go: Value) -> None:
    """Hand one section to `taker`, and the others to `other` while `go`."""
    chosen = source.payload.section == section
    m.d.comb += [
        taker.valid.eq(source.valid & chosen),
        other.valid.eq(source.valid & ~chosen & go),
        source.ready.eq(Mux(chosen, taker.ready, other.ready & go)),
    ]
