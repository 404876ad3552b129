"""The decoder: look-ahead filter, tracker and particle filter."""

from collections.abc import Sequence

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.formats import TRACKING_SHIFT_BITS
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.pipeline import Queue, broadcast, register, transferred
from ..streams import CHIP_COUNT_BITS, framed, rails, tap_write
from .best import BestFilter
from .lookahead import Lookahead
from .steps import StepPlanner
from .tracker import Tracker

DEFAULT_FRAME_CHIPS = 4096


class Decoder(wiring.Component):
    """frame_chips + overlap - 1 samples become frame_chips chips.

    A frame takes `cycles_per_chip` for each of frame_chips + decision_delay + lookahead - 1 chips.
    Change the inputs and the taps only between frames.

    With `pilots` it is the modem's decoder: the first `pilot_chips` chips are known and are not
    output, gain and phase are tracked, and `residuals` shows those of all other chips.
    """

    def __init__(self, link: Link, pilots: Sequence[int] | None = None) -> None:
        self._link, self._tracked = link, pilots is not None
        loaded = design(link, self._tracked)
        feedback = loaded.tables[Table.FEEDBACK].tolist()
        self._lookahead = Lookahead(link, loaded)
        self._planner = StepPlanner(link, feedback, pilots or (0,))
        if link.decoder == "sir":
            from .sir import SirFilter

            self._particles = SirFilter(link, feedback)
        else:
            self._particles = BestFilter(link, feedback)
        self.cycles_per_chip: int = self._particles.cycles_per_chip
        members = {
            "samples": In(stream.Signature(rails(link.sample_bits))),
            "chips": Out(stream.Signature(framed(2))),
            "taps": In(stream.Signature(tap_write(link))),
            "overlap": In(range(link.max_overlap + 1), init=link.overlap),
            "frame_chips": In(CHIP_COUNT_BITS, init=DEFAULT_FRAME_CHIPS),
        }
        if self._tracked:
            members |= {
                "pilot_chips": In(CHIP_COUNT_BITS),
                "tracking_shift": In(TRACKING_SHIFT_BITS),
                "residuals": Out(stream.Signature(rails(link.tap_bits), always_ready=True)),
            }
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.lookahead = lookahead = self._lookahead
        m.submodules.planner = planner = self._planner
        m.submodules.particles = particles = self._particles
        m.submodules.taps = taps = Queue(self.taps.payload.shape(), 1)
        m.submodules.chips = chips = Queue(self.chips.payload.shape(), 1)
        wiring.connect(m, wiring.flipped(self.taps), taps.input)
        broadcast(m, taps.output, [lookahead.taps, planner.taps, particles.taps])
        wiring.connect(m, wiring.flipped(self.samples), lookahead.samples)
        wiring.connect(m, planner.steps, particles.steps)
        wiring.connect(m, chips.output, wiring.flipped(self.chips))
        m.d.comb += [
            lookahead.overlap.eq(self.overlap),
            lookahead.frame_chips.eq(self.frame_chips),
            planner.frame_chips.eq(self.frame_chips),
        ]

        # Verdicts are taken three cycles apart, so that the comparisons have time to follow.
        verdicts, answered = particles.verdicts, Signal(CHIP_COUNT_BITS + 1)
        past_pilots = register(m, answered - planner.pilot_chips)
        decided = register(m, past_pilots >= self._link.decision_delay)
        just_answered = register(m, transferred(verdicts), reset=True)
        settled = ~just_answered & ~register(m, just_answered, reset=True)
        m.d.comb += [
            verdicts.ready.eq(settled & chips.input.ready),
            chips.input.valid.eq(verdicts.valid & settled & decided),
            chips.input.payload.data.eq(verdicts.payload.chip),
            chips.input.payload.last.eq(verdicts.payload.last),
        ]
        with m.If(transferred(verdicts)):
            m.d.sync += answered.eq(Mux(verdicts.payload.last, 0, answered + 1))

        if not self._tracked:
            wiring.connect(m, lookahead.filtered, planner.filtered)
            return m
        m.submodules.tracker = tracker = Tracker(self._link)
        wiring.connect(m, lookahead.filtered, tracker.filtered)
        wiring.connect(m, tracker.corrected, planner.filtered)
        unknown = (past_pilots >= 0) & register(m, answered < self.frame_chips)
        m.d.comb += [
            planner.pilot_chips.eq(self.pilot_chips),
            tracker.shift.eq(self.tracking_shift),
            tracker.residuals.valid.eq(transferred(verdicts)),
            tracker.residuals.payload.data.eq(verdicts.payload.residual),
            tracker.residuals.payload.last.eq(verdicts.payload.last),
            self.residuals.valid.eq(transferred(verdicts) & unknown),
            self.residuals.payload.eq(verdicts.payload.residual),
        ]
        return m
