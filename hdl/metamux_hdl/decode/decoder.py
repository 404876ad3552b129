"""The decoder alone: look-ahead filter and particle filter."""

from collections.abc import Sequence

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.pipeline import Queue, broadcast
from ..streams import CHIP_COUNT_BITS, framed, rails, tap_write
from .best import BestFilter
from .decisions import Decisions
from .lookahead import Lookahead
from .sir import SirFilter
from .steps import StepPlanner

DEFAULT_FRAME_CHIPS = 4096


def particle_filter(
    link: Link, feedback: Sequence[int], sturdy: Sequence[int] | None = None
) -> BestFilter | SirFilter:
    return (SirFilter if link.decoder == "sir" else BestFilter)(link, feedback, sturdy)


class Decoder(wiring.Component):
    """frame_chips + overlap - 1 samples become frame_chips chips.

    A frame takes `cycles_per_chip` for each of frame_chips + decision_delay + lookahead - 1 chips.
    Change the inputs and the taps only between frames.
    """

    def __init__(self, link: Link) -> None:
        loaded = design(link)
        feedback = loaded.tables[Table.FEEDBACK].tolist()
        self._link, self._lookahead = link, Lookahead(link, loaded)
        self._planner, self._particles = (
            StepPlanner(link, feedback),
            particle_filter(link, feedback),
        )
        self.cycles_per_chip: int = self._particles.cycles_per_chip
        super().__init__(
            {
                "samples": In(stream.Signature(rails(link.sample_bits))),
                "chips": Out(stream.Signature(framed(2))),
                "taps": In(stream.Signature(tap_write(link))),
                "overlap": In(range(link.max_overlap + 1), init=link.overlap),
                "frame_chips": In(CHIP_COUNT_BITS, init=DEFAULT_FRAME_CHIPS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.lookahead = lookahead = self._lookahead
        m.submodules.planner = planner = self._planner
        m.submodules.particles = particles = self._particles
        m.submodules.decisions = decisions = Decisions(self._link)
        m.submodules.taps = taps = Queue(self.taps.payload.shape(), 1)
        wiring.connect(m, wiring.flipped(self.taps), taps.input)
        broadcast(m, taps.output, [lookahead.taps, planner.taps, particles.taps])
        wiring.connect(m, wiring.flipped(self.samples), lookahead.samples)
        wiring.connect(m, lookahead.filtered, planner.filtered)
        wiring.connect(m, planner.steps, particles.steps)
        wiring.connect(m, particles.verdicts, decisions.verdicts)
        wiring.connect(m, decisions.chips, wiring.flipped(self.chips))
        m.d.comb += lookahead.overlap.eq(self.overlap)
        m.d.comb += (
            each.frame_chips.eq(self.frame_chips) for each in (lookahead, planner, decisions)
        )
        return m
