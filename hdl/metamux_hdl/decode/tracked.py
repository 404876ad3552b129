"""The modem's decoder: from equalized samples to chips, with gain, phase and clock tracked."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models import frame
from metamux_models.acquire.timing import equalizer_samples
from metamux_models.design import design
from metamux_models.formats import TIMING_BITS, TIMING_BLOCK
from metamux_models.settings import Link

from ..frame import frame_inputs, loop_inputs, sample_count
from ..lib.pipeline import broadcast, register, transferred
from ..quality import ErrorMeter
from ..streams import framed, rails, tap_write
from .clock import ClockLoop
from .decisions import Decisions
from .decoder import particle_filter
from .sparse import SparseLookahead
from .steps import StepPlanner
from .tracker import Tracker

_BLOCK_SAMPLES = frame.SAMPLES_PER_CHIP * TIMING_BLOCK


class TrackedDecoder(wiring.Component):
    """`metamux_models.decode.tracked`, from the look-ahead filter on.

    A frame starts with one of `filters`: 1 for the sturdy one. It takes `cycles_per_chip` for each
    of its chips and of the decision delay. Its `energy` comes before its last chip. Samples may
    come, the next frame's too, while `has_room`. Unless `timed`, all `timings` are zero.
    """

    def __init__(self, link: Link) -> None:
        loaded = design(link, modem=True)
        keen, sturdy = (each.feedback.tolist() for each in loaded.filters)
        self._link, self._lookahead = link, SparseLookahead(link, loaded)
        self._planner = StepPlanner(link, keen, frame.pilot_cycle().tolist(), sturdy)
        self._particles = particle_filter(link, keen, sturdy)
        super().__init__(
            {
                "filters": In(stream.Signature(1)),
                "samples": In(stream.Signature(framed(rails(16)), always_ready=True)),
                "has_room": Out(1),
                "chips": Out(stream.Signature(framed(2))),
                "energy": Out(stream.Signature(32, always_ready=True)),
                "timings": Out(stream.Signature(signed(TIMING_BITS))),
                "timed": In(1),
                "taps": In(stream.Signature(tap_write(link))),
                **frame_inputs(link),
                **loop_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.lookahead = lookahead = self._lookahead
        m.submodules.tracker = tracker = Tracker(link)
        m.submodules.planner = planner = self._planner
        m.submodules.particles = particles = self._particles
        m.submodules.decisions = decisions = Decisions(link)
        m.submodules.clock = clock = ClockLoop(link)
        m.submodules.errors = errors = ErrorMeter(link)
        broadcast(m, self.taps, [lookahead.taps, planner.taps, particles.taps])
        for source, sink in (
            (wiring.flipped(self.samples), lookahead.samples),
            (lookahead.filtered, tracker.filtered),
            (tracker.corrected, planner.filtered),
            (planner.steps, particles.steps),
            (particles.verdicts, decisions.verdicts),
            (decisions.chips, wiring.flipped(self.chips)),
            (decisions.residuals, tracker.residuals),
            (tracker.timing_errors, clock.errors),
            (clock.timings, wiring.flipped(self.timings)),
        ):
            wiring.connect(m, source, sink)

        active = Signal()
        m.d.comb += self.filters.ready.eq(~active)
        m.d.sync += active.eq(Mux(active, ~tracker.done, self.filters.valid))
        begins = register(m, transferred(self.filters), reset=True)
        sturdy = register(m, self.filters.payload, transferred(self.filters), reset=True)
        gain = Mux(sturdy, self.sturdy_timing_gain, self.timing_gain)
        m.d.sync += [
            tracker.shift.eq(Mux(sturdy, self.sturdy_tracking_shift, self.tracking_shift)),
            clock.gain.eq(Mux(self.timed, gain, 0)),
        ]
        residual = decisions.residuals
        m.d.comb += [
            *(each.sturdy.eq(sturdy) for each in (lookahead, planner, particles)),
            *(port.eq(begins) for port in (lookahead.begins, clock.begins, errors.clear)),
            self.has_room.eq(lookahead.has_room),
            errors.residuals.valid.eq(residual.valid & decisions.unknown),
            errors.residuals.payload.eq(residual.payload.data),
            self.energy.payload.eq(Cat(sturdy, errors.energy[1:])),
        ]

        m.d.sync += self.energy.valid.eq(residual.valid & residual.payload.last)

        chips = sample_count(m, self, _frame_chips, "chips")
        pilots = sample_count(m, self, frame.pilot_chips, "pilots")
        for each in (planner, decisions):
            m.d.comb += [each.frame_chips.eq(chips), each.pilot_chips.eq(pilots)]
        blocks = sample_count(
            m, self, lambda each: equalizer_samples(each) + _BLOCK_SAMPLES - 1, "blocks"
        )
        m.d.comb += clock.blocks.eq(blocks.shift_right(exact_log2(_BLOCK_SAMPLES)))
        m.d.sync += [
            lookahead.length.eq(chips + register(m, self.overlap - 1, name="tail")),
            lookahead.steps.eq(chips + link.decision_delay),
        ]
        return m


def _frame_chips(link: Link) -> int:
    return frame.pilot_chips(link) + frame.body_chips(link)
