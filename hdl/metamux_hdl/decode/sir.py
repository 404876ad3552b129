"""The paper's particle filter: sequential importance resampling."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from metamux_models.decode.draws import CHIP_SEED, OFFSET_SEED
from metamux_models.decode.resampler import OFFSET_BITS
from metamux_models.settings import Link

from ..lib.fixed import doubled
from ..lib.pipeline import delay, register, transferred
from ..streams import particle_filter
from .draws import Draws
from .histories import Histories
from .resampler import Resampler
from .tap_tables import TapTables, feedbacks
from .weigher import Weigher


class SirFilter(wiring.Component):
    """One verdict for each step, as `metamux_models.decode.sir` defines them.

    Three blocks form a ring, in which rail Q's particles follow rail I's, `lanes` a cycle:

        Resampler -ancestors-> Histories -residuals-> Weigher -weights-> Resampler

    The Weigher and the Resampler each need a rail's last particle before they can pass on its
    first, so `cycles_per_chip` is 2 * particles / lanes and the three latencies. The ring stops
    only at the Resampler's output, until the next step has come and the previous verdict gone.
    With taps for `sturdy`, the input of that name chooses them, as in `BestFilter`.
    """

    def __init__(
        self, link: Link, feedback: Sequence[int], sturdy: Sequence[int] | None = None
    ) -> None:
        self._link, self._groups = link, link.particles // link.lanes
        self._histories, self._weigher = Histories(link, link.lanes), Weigher(link)
        self._tables = TapTables(link, feedbacks(feedback, sturdy), first_tap=0)
        self._sum_latency = self._histories.latency + self._tables.latency
        self._resampler = Resampler(link.particles, link.lanes)
        latencies = self._sum_latency + 1 + self._weigher.latency + self._resampler.latency
        self.cycles_per_chip = 2 * (self._groups - 1) + latencies
        super().__init__({**particle_filter(link).members, "sturdy": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.histories = histories = self._histories
        m.submodules.tables = tables = self._tables
        m.submodules.weigher = self._weigher
        m.submodules.resampler = resampler = self._resampler
        wiring.connect(m, wiring.flipped(self.taps), tables.taps)
        m.d.comb += tables.sturdy.eq(self.sturdy)
        for selection, history in zip(tables.selections, histories.histories, strict=True):
            m.d.comb += selection.eq(history)

        busy = Signal()
        extending = Signal()
        fresh = Signal(init=1)
        held = register(m, self.steps.payload, ~busy)
        # Until the first step after a reset has gone round, the ring is empty.
        primed = Signal()
        moves = extending & (resampler.ancestors.valid | ~primed)
        place = Cat(histories.group, histories.rail, histories.generation)
        m.d.comb += [
            self.steps.ready.eq(~busy & tables.taps.ready),
            resampler.ancestors.ready.eq(extending & primed),
            histories.valid.eq(moves),
            histories.fresh.eq(fresh),
        ]
        with m.If(transferred(self.steps)):
            m.d.sync += [busy.eq(1), extending.eq(1)]
        with m.If(moves):
            m.d.sync += place.eq(place + 1)
            with m.If(place[:-1].all()):
                m.d.sync += [extending.eq(0), primed.eq(1), fresh.eq(held.last)]
        with m.If(transferred(self.verdicts)):
            m.d.sync += busy.eq(0)

        self._extend(m, held, moves, restart=fresh & ~extending)
        self._weigh(m, held, moves, forget=fresh | resampler.ancestors.payload.resampled)
        # By a frame's first turn of rail Q, and no sooner, the frame before has had its offsets.
        self._resample(m, restart=moves & fresh & histories.rail)
        self._answer(m, held)
        return m

    def _extend(self, m: Module, held: data.View, moves: Value, restart: Value) -> None:
        """Give each particle its ancestor's history, and a chip from the prior."""
        histories, ancestors = self._histories, self._resampler.ancestors.payload.ancestors
        m.submodules.chip_draws = draws = Draws(CHIP_SEED, self._link.lanes)
        m.d.comb += [draws.advance.eq(moves), draws.restart.eq(restart)]
        known = held.chip.bit_select(histories.rail, 1)
        for child, ancestor, drawn in zip(histories.children, ancestors, draws.bits, strict=True):
            m.d.comb += [child.parent.eq(ancestor), child.bit.eq(Mux(held.forced, known, drawn))]

    def _weigh(self, m: Module, held: data.View, moves: Value, forget: Value) -> None:
        histories, particles = self._histories, self._weigher.particles
        tables, latency = self._tables, self._sum_latency
        rail = delay(m, histories.rail, latency - 1)
        level = register(m, Mux(rail, held.level[1], held.level[0]))
        chips = delay(m, Cat(history[-1] for history in histories.histories), tables.latency)
        m.d.sync += [
            particles.valid.eq(delay(m, moves, latency, reset=True)),
            particles.payload.forget.eq(delay(m, forget, latency)),
        ]
        for lane, total, chip in zip(particles.payload.lanes, tables.sums, chips, strict=True):
            m.d.sync += [lane.residual.eq(level - doubled(total)), lane.chip.eq(chip)]

    def _resample(self, m: Module, restart: Value) -> None:
        """The Resampler is always ready: it holds two sets, and the ring has no more."""
        weights, sink = self._weigher.weights, self._resampler.weights
        m.submodules.offset_draws = draws = Draws(OFFSET_SEED, OFFSET_BITS)
        group = Signal(range(self._groups))
        m.d.sync += group.eq(group + weights.valid)
        m.d.comb += [
            draws.advance.eq(weights.valid & group.all()),
            draws.restart.eq(register(m, restart)),
            sink.valid.eq(weights.valid),
            sink.payload.weights.eq(weights.payload),
            sink.payload.offset.eq(draws.bits),
        ]

    def _answer(self, m: Module, held: data.View) -> None:
        best, answer = self._weigher.best, self.verdicts.payload
        rail = Signal()
        m.d.comb += answer.last.eq(held.last)
        with m.If(best.valid):
            m.d.sync += [
                rail.eq(~rail),
                self.verdicts.valid.eq(rail),
                answer.residual[0].eq(answer.residual[1]),
                answer.residual[1].eq(best.payload.residual),
                answer.chip.eq(Cat(answer.chip[1], best.payload.chip)),
            ]
        with m.If(transferred(self.verdicts)):
            m.d.sync += self.verdicts.valid.eq(0)
