"""The `best` particle filter: extend every particle both ways, and keep the likeliest."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from metamux_models.decode.best import DEAD, MAX_METRIC
from metamux_models.formats import COST_FRACTION_BITS, METRIC_BITS, Formats
from metamux_models.settings import Link

from ..lib.pipeline import Queue, named, register, select
from ..streams import particle_filter, verdict
from .midpoints import Midpoints
from .ranking import Ranking
from .slots import Slots
from .tap_tables import feedbacks
from .timetable import KEY_LATENCY, RANK_LATENCY, Clock, Timetable

_KEY_BITS = DEAD.bit_length()
_COST_BITS = _KEY_BITS - 1  # a key's top bit says that it is dead
# The first tap's square, and 1 for each of the two terms that are rounded down.
_COST_OFFSET = (1 << COST_FRACTION_BITS) + 2
_RESIDUAL_LATENCY = 2
_VERDICT_QUEUE = 4


class BestFilter(wiring.Component):
    """One verdict for each step, as `metamux_models.decode.best` defines them.

    The rails take turns in one loop, a slot apart. With 8 particles in 2 lanes, a slot has 4 cycles
    and parents go round in two groups, a and b. Each row is a stage; I and Q mark its rail:

        cycle                          0  1  2  3  4  5  6  7  8
        pick parent's key, midpoint    Ia Ib .  .  Qa Qb .  .  Ia
        subtract best key; square      .  Ia Ib .  .  Qa Qb .  .
        add and subtract cross term    .  .  Ia Ib .  .  Qa Qb .
        add square: children's keys    Qb .  .  Ia Ib .  .  Qa Qb
        compare with all before        Qa Qb .  .  Ia Ib .  .  Qa
        count each key's defeats       .  .  Q  .  .  .  I  .  .
        find the key of each rank      .  .  .  Q  .  .  .  I  .

    That is all that waits for the previous chip, so a chip takes `cycles_per_chip`, two slots.
    `Midpoints` does the rest, `lanes` particles a cycle, on rail I's survivors of cycle 0:

        cycles 1 to 8     extend their histories
        cycles 9 to 16    sum the older taps of those
        cycles 16 to 23   add the newest taps of their grandchildren, and subtract from the level
        cycle 24          the midpoints are ready for the loop

    A verdict comes during the second step after its own, or by itself after `last`. There is a
    multiplier for each parent of a group. With taps for `sturdy`, the input of that name chooses
    them; change it only between a frame's last verdict and the next step.
    """

    def __init__(
        self, link: Link, feedback: Sequence[int], sturdy: Sequence[int] | None = None
    ) -> None:
        self._link, self._formats, self._times = link, Formats(link), Timetable(link)
        self._midpoints = Midpoints(link, feedbacks(feedback, sturdy))
        self.cycles_per_chip = self._times.chip
        super().__init__({**particle_filter(link).members, "sturdy": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, times, groups = self._link, self._times, self._times.loop_groups
        m.submodules.slots = slots = Slots(link)
        m.submodules.ahead = ahead = self._midpoints
        m.submodules.ranking = ranking = Ranking(
            _KEY_BITS, 2 * link.particles, groups, link.particles
        )
        clock = Clock(m, slots.beat)
        wiring.connect(m, wiring.flipped(self.steps), slots.steps)
        wiring.connect(m, wiring.flipped(self.taps), ahead.taps)
        wiring.connect(m, slots.beat, ahead.beat)

        # Tags are of the slot whose parents are in the loop, and of the one that made them.
        extending = clock.carry(slots.tag, times.step_cycle, KEY_LATENCY - 1, groups, reset=True)
        made = clock.carry(extending, KEY_LATENCY - 1, times.chip - 1, reset=True)
        last_keys = KEY_LATENCY + groups - 1
        winners = clock.carry(ranking.winners, last_keys + RANK_LATENCY, times.chip - 1)
        m.d.comb += [
            # Loading taps spoils the sums in flight, which must be those of silence.
            slots.restart.eq(ahead.busy),
            ahead.sturdy.eq(self.sturdy),
            ahead.level.eq(slots.level),
            ahead.tag.eq(made),
            ranking.enable.eq(clock.running),
        ]
        # A child's index is its parent's, then its bit. In an empty slot all take 0.
        for survivor, winner in zip(ahead.chosen, winners, strict=True):
            m.d.comb += [survivor.bit.eq(winner[0] & made.real), survivor.parent.eq(winner[1:])]

        parents = clock.deal(ahead.chosen, 0, groups)
        old_keys = clock.carry(ranking.keys, last_keys, times.chip, groups)
        kept, midpoints = (
            [clock.next(select(list(values), each.as_value()), name=name) for each in parents]
            for name, values in (("kept_key", old_keys), ("midpoint", ahead.midpoints))
        )
        metrics = self._metrics(m, clock, kept, clock.carry(~made.real, -1, 1, groups))
        for number, (midpoint, metric) in enumerate(zip(midpoints, metrics, strict=True)):
            for bit, cost in enumerate(self._costs(clock, midpoint, metric[:_COST_BITS])):
                barred = extending.forced & (extending.bit != bit)
                key = clock.next(Cat(cost, clock.next(metric[-1]) | barred))
                m.d.comb += ranking.group[2 * number + bit].eq(key)

        picked = clock.gather(named(m, Cat(midpoints), "midpoints"), groups)
        all_midpoints = clock.carry(picked, groups, times.chip)
        self._answer(m, clock, slots, made, all_midpoints)
        return m

    def _metrics(self, m: Module, clock: Clock, kept: list[Value], starts: Value) -> list[Value]:
        """The parents' keys less the best one's, a cycle later. A frame starts with one alive."""
        has_best = clock.at(1)
        lowest = named(m, Mux(has_best, kept[0], register(m, kept[0], has_best, name="best_key")))
        metrics = []
        for number, key in enumerate(kept):
            excess = clock.next((key - lowest)[:_COST_BITS])
            dead = clock.next((key[-1] | starts) & ~(has_best & (number == 0)))
            limited = Mux(excess[METRIC_BITS], MAX_METRIC, excess[:METRIC_BITS])
            metrics.append(named(m, Cat(limited, Const(0, 1), dead), "metric"))
        return metrics

    def _costs(self, clock: Clock, midpoint: Value, metric: Value) -> list[Value]:
        """Of both children, two cycles after `midpoint` and one after `metric`.

        Their residuals are the midpoint plus and minus the first tap, so their squares differ only
        in the sign of the cross term, twice the two's product.
        """
        cost_shift = self._formats.cost_shift
        cross_shift = cost_shift - (self._formats.unit_shift + 1)
        square = clock.next(midpoint * midpoint)
        raised = clock.next((square + (_COST_OFFSET << cost_shift))[: cost_shift + _COST_BITS])
        cross = clock.next(midpoint.shift_right(cross_shift))
        linear = [
            clock.next(part[:_COST_BITS], name="linear")
            for part in (metric + cross, metric - cross)
        ]
        return [(part + raised[cost_shift:])[:_COST_BITS] for part in linear]

    def _answer(
        self, m: Module, clock: Clock, slots: Slots, made: data.View, midpoints: Value
    ) -> None:
        unit, ahead = 1 << self._formats.unit_shift, self._midpoints
        m.submodules.verdicts = verdicts = Queue(verdict(self._link), _VERDICT_QUEUE)
        wiring.connect(m, verdicts.output, wiring.flipped(self.verdicts))
        m.d.comb += slots.has_room.eq(register(m, verdicts.level < _VERDICT_QUEUE - 1))

        best = clock.carry(ahead.chosen[0], -1, 0)
        choices = data.View(
            data.ArrayLayout(ahead.midpoints[0].shape(), len(ahead.chosen)), midpoints
        )
        best_midpoint = clock.next(select(list(choices), best.parent))
        best_residual = clock.next(best_midpoint + Mux(best.bit, -unit, unit))
        ready = max(_RESIDUAL_LATENCY, ahead.oldest_cycle)
        residual = clock.carry(best_residual, _RESIDUAL_LATENCY, ready)
        chip = clock.carry(ahead.oldest, ahead.oldest_cycle, ready)
        answered = clock.carry(made, -1, ready, reset=True)
        answer, both_ready = verdicts.input.payload, ready + self._times.slot
        m.d.comb += [
            verdicts.input.valid.eq(clock.at(ready) & answered.rail & answered.real),
            answer.residual[0].eq(clock.carry(residual, ready, both_ready)),
            answer.residual[1].eq(residual),
            answer.chip.eq(Cat(clock.carry(chip, ready, both_ready), chip)),
            answer.last.eq(answered.last),
        ]
