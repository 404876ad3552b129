"""All of the receiver between a captured frame and its chips."""

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.timing import training_lead
from metamux_models.formats import Formats
from metamux_models.lib.phasor import PHASE_BITS
from metamux_models.pace import WAITING_BANK_SAMPLES, waiting_samples
from metamux_models.settings import Link
from metamux_models.train import program

from .decode.tracked import TrackedDecoder
from .equalize.corrector import Corrector
from .equalize.equalizer import Equalizer
from .equalize.retimer import Retimer
from .frame import frame_inputs, loop_inputs, pass_on, sample_count
from .lib.banks import Backlog
from .lib.pipeline import Queue, broadcast, register
from .rates import filter_fold
from .streams import framed, rails, tap_write
from .train.trainer import Trainer

_FRAMES = 4  # that may be between the trainer and the deframer
_TAPPED, _TAPPED_UNDER_WAY = 8, 5

measurements = data.StructLayout(
    {"carrier_step": signed(PHASE_BITS), "power": 32, "error_energy": 32}
)


class Engine(wiring.Component):
    """Trains on each frame while it decodes the one before.

        frames -+-> Backlog -> Corrector -> Retimer -> Equalizer -> TrackedDecoder -> chips
                |                  ^           ^           ^              |
                +-> Trainer -------+-----------|-----------+              |
                                               +-------- timings ---------+

    A frame's `measured` values are there by two cycles after its last chip. With `equalized`,
    that stream exists, and shows the equalizer's output while `equalized_on`.
    """

    def __init__(self, link: Link, equalized: bool = False) -> None:
        self._link, self._is_tapped = link, equalized
        tap = {"equalized": Out(stream.Signature(framed(rails(16))))} if equalized else {}
        super().__init__(
            {
                "frames": In(stream.Signature(framed(rails(16)))),
                "chips": Out(stream.Signature(framed(2))),
                "measured": Out(stream.Signature(measurements)),
                "equalized_on": In(1),
                "taps": In(stream.Signature(tap_write(link))),
                **tap,
                **frame_inputs(link),
                **loop_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, sample = self._link, self.frames.payload.shape()
        m.submodules.trainer = trainer = Trainer(link)
        m.submodules.waiting = waiting = Backlog(
            sample, waiting_samples(link), WAITING_BANK_SAMPLES
        )
        m.submodules.corrector = corrector = Corrector()
        m.submodules.retimer = retimer = Retimer(Formats(link).timing_lag)
        m.submodules.equalizer = equalizer = Equalizer(filter_fold(link))
        m.submodules.decoder = decoder = TrackedDecoder(link)
        m.submodules.taps = taps = Queue(self.taps.payload.shape(), 1)
        broadcast(m, self.frames, [trainer.frames, waiting.input])
        broadcast(m, taps.output, [trainer.taps, decoder.taps])
        for source, sink in (
            (wiring.flipped(self.taps), taps.input),
            (waiting.output, corrector.samples),
            (corrector.corrected, retimer.samples),
            (retimer.retimed, equalizer.samples),
            (equalizer.chips, decoder.samples),
            (decoder.timings, retimer.timings),
            (decoder.chips, wiring.flipped(self.chips)),
        ):
            wiring.connect(m, source, sink)
        pass_on(m, self, decoder, frame_inputs(link) | loop_inputs(link))
        lead = sample_count(m, self, training_lead, "lead")
        m.d.comb += [
            trainer.lead.eq(lead),
            corrector.lead.eq(lead),
            corrector.has_room.eq(retimer.has_room),
            retimer.go.eq(equalizer.has_room),
        ]
        m.d.sync += [
            equalizer.go.eq(decoder.has_room & self._tap(m, equalizer)),
            decoder.timed.eq(trainer.complete & ~self.equalized_on),
        ]
        self._publish(m, trainer, corrector, equalizer, decoder)
        return m

    def _publish(
        self,
        m: Module,
        trainer: Trainer,
        corrector: Corrector,
        equalizer: Equalizer,
        decoder: TrackedDecoder,
    ) -> None:
        """What the pilots taught goes out once the frame before has left the equalizer."""
        m.submodules.filters = filters = Queue(1, _FRAMES)
        m.submodules.trained = trained = Queue(PHASE_BITS + len(trainer.power), _FRAMES)
        m.submodules.energies = energies = Queue(decoder.energy.payload.shape(), _FRAMES)
        wiring.connect(m, filters.output, decoder.filters)
        equalizing = Signal()
        with m.If(trainer.done | equalizer.chips.valid & equalizer.chips.payload.last):
            m.d.sync += equalizing.eq(trainer.done)
        m.d.sync += trainer.may_publish.eq(~equalizing & trained.input.ready)

        word = register(m, trainer.outputs.payload)
        arrives = register(m, trainer.outputs.valid, reset=True)
        for vector, port, value in (
            (program.IMAGE, corrector.image, word.data),
            (program.OFFSET, corrector.offset, word.data),
            (program.NOISE_MARGIN, filters.input.payload, word.data[0] < 0),
        ):
            with m.If(arrives & (word.address == vector.start)):
                m.d.sync += port.eq(value)
        m.d.sync += filters.input.valid.eq(trainer.done)
        m.d.comb += [
            equalizer.weights.valid.eq(arrives & (word.address < program.WEIGHTS.length)),
            equalizer.weights.payload.data.eq(word.data),
            equalizer.weights.payload.index.eq(word.address),
            corrector.begins.eq(trainer.done),
            corrector.gain.eq(trainer.gain),
            corrector.step.eq(trainer.step),
            trained.input.valid.eq(trainer.done),
            trained.input.payload.eq(Cat(trainer.step, trainer.power)),
            energies.input.valid.eq(decoder.energy.valid),
            energies.input.payload.eq(decoder.energy.payload),
            self.measured.valid.eq(energies.output.valid),
            self.measured.payload.eq(Cat(trained.output.payload, energies.output.payload)),
            energies.output.ready.eq(self.measured.ready),
            trained.output.ready.eq(self.measured.ready & energies.output.valid),
        ]

    def _tap(self, m: Module, equalizer: Equalizer) -> Signal | int:
        """Whether the stream `equalized` has room, if there is one."""
        if not self._is_tapped:
            return 1
        m.submodules.tapped = tapped = Queue(equalizer.chips.payload.shape(), _TAPPED)
        wiring.connect(m, tapped.output, wiring.flipped(self.equalized))
        m.d.comb += [
            tapped.input.valid.eq(equalizer.chips.valid & self.equalized_on),
            tapped.input.payload.eq(equalizer.chips.payload),
        ]
        return tapped.level < _TAPPED - _TAPPED_UNDER_WAY
