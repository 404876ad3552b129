"""The `best` particle filter: extend every particle both ways, and keep the likeliest."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring

from metamux_models.decode.best import DEAD, MAX_METRIC
from metamux_models.formats import COST_FRACTION_BITS, METRIC_BITS, Formats
from metamux_models.lib.fixed import wrap as wrap_model
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import saturate, wrap
from ..lib.loading import table_writes
from ..lib.pipeline import Queue, delay, register, select
from ..rates import RECENT_TAPS, best_slot_cycles
from ..streams import particle_filter, verdict
from .histories import OLDEST_LATENCY, Histories, child
from .ranking import Ranking
from .slots import Slots

_KEY_BITS = DEAD.bit_length()
_VERDICT_QUEUE = 4


class BestFilter(wiring.Component):
    """One verdict for each step, as `metamux_models.decode.best` defines them.

    The rails take turns in one pipeline, whose stages each last a slot of four or more cycles:

    prepare  the sample, less all but the two newest taps of each grandparent
    extend   each parent's residual, and its square
    select   the children's keys, and their ranking
    record   the survivors' histories; their tap sums are back in time for the third chip after

    Only extend and select wait for the previous chip, so a chip takes `cycles_per_chip`, two
    slots. A verdict comes during the second step after its own, or by itself after `last`.
    One multiplier for each particle.
    """

    def __init__(self, link: Link, feedback: Sequence[int]) -> None:
        self._link, self._formats, self._feedback = link, Formats(link), list(feedback)
        self._slots = Slots(link)
        self._histories = Histories(link, feedback, RECENT_TAPS)
        self.cycles_per_chip = 2 * best_slot_cycles(link)
        super().__init__(particle_filter(link))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = self._link.particles
        m.submodules.slots = slots = self._slots
        m.submodules.histories = histories = self._histories
        wiring.connect(m, wiring.flipped(self.steps), slots.steps)
        wiring.connect(m, wiring.flipped(self.taps), histories.taps)
        # Loading taps spoils the sums in flight, which must be those of silence.
        m.d.comb += slots.restart.eq(histories.busy)
        first, last = slots.phase[0], slots.phase[-1]
        extending = register(m, slots.tag, last, reset=True)
        selecting = register(m, extending, last, reset=True)
        recording = register(m, selecting, last, reset=True)

        keys = Signal(data.ArrayLayout(_KEY_BITS, 2 * count), reset_less=True)
        m.submodules.ranking = ranking = Ranking(_KEY_BITS, 2 * count, count)
        m.d.comb += ranking.keys.eq(keys)
        # A child's index is its parent's, then its bit. In an empty slot all take 0.
        chosen = Signal(data.ArrayLayout(child(self._link), count))
        for survivor, winner in zip(chosen, ranking.winners, strict=True):
            m.d.comb += [
                survivor.bit.eq(winner[0] & selecting.real),
                survivor.parent.eq(winner[1:]),
            ]
        survivors = register(m, chosen, last)

        second_tap, third_tap = self._recent_taps(m)
        older_sums = self._record(m, chosen, recording)
        bases = self._prepare(m, register(m, survivors, last), older_sums, third_tap)
        metrics = self._metrics(m, survivors, keys, starts_frame=~recording.real)
        midpoints = []
        for number, survivor in enumerate(survivors):
            base = register(m, select(bases, survivor.parent))
            tap = register(m, Mux(survivor.bit, second_tap, 0))
            midpoint = register(m, wrap(base - tap.shift_left(1), self._link.tap_bits))
            midpoint = register(m, saturate(midpoint, self._formats.residual_bits))
            for bit, key in enumerate(self._keys(m, midpoint, metrics[number])):
                barred = selecting.forced & (selecting.bit != bit)
                with m.If(first):
                    m.d.sync += keys[2 * number + bit].eq(key | barred << (_KEY_BITS - 1))
            midpoints.append(register(m, register(m, midpoint, last), first))
        self._answer(m, survivors[0], midpoints, recording)
        return m

    def _recent_taps(self, m: Module) -> list[Value]:
        link = self._link
        strobe, write = table_writes(m, self.taps, Table.FEEDBACK, link.max_overlap)
        taps = []
        for index, value in list(enumerate([*self._feedback, 0, 0]))[1:RECENT_TAPS]:
            initial = int(wrap_model(value, link.tap_bits))
            taps.append(Signal(signed(link.tap_bits), init=initial, reset_less=True, name="tap"))
            with m.If(strobe & (write.index == index)):
                m.d.sync += taps[-1].eq(write.value)
        return taps

    def _prepare(
        self, m: Module, grandparents: data.View, older_sums: list[Value], third_tap: Value
    ) -> list[Value]:
        slots, bits = self._slots, self._link.tap_bits
        level = register(m, wrap(slots.level - (1 << self._formats.unit_shift), bits))
        lowered = register(m, wrap(level - third_tap.shift_left(1), bits))
        bases = []
        for particle in grandparents:
            older = register(m, select(older_sums, particle.parent), slots.phase[0])
            base = wrap(Mux(particle.bit, lowered, level) - older.shift_left(1), bits)
            bases.append(register(m, base, slots.phase[-1]))
        return bases

    def _metrics(
        self, m: Module, survivors: data.View, keys: data.View, starts_frame: Value
    ) -> list[Value]:
        """The survivors' keys, less the best one's. A frame starts with one live particle."""
        first = self._slots.phase[0]
        kept = [register(m, select(list(keys), each.as_value()), first) for each in survivors]
        metrics = [Const(0, _KEY_BITS)]
        for key in kept[1:]:
            excess = register(m, (key - kept[0])[: _KEY_BITS - 1])
            limited = Mux(excess[METRIC_BITS], MAX_METRIC, excess[:METRIC_BITS])
            metrics.append(register(m, Cat(limited, Const(0, 1), key[-1] | starts_frame)))
        return metrics

    def _keys(self, m: Module, midpoint: Value, metric: Value) -> list[Value]:
        """Both children's keys. Their terms are registered at the end of the extend slot."""
        formats, last, bits = self._formats, self._slots.phase[-1], _KEY_BITS - 1
        square = register(m, (midpoint * midpoint)[formats.cost_shift :][:bits], last)
        cross = midpoint.shift_right(formats.cost_shift - formats.unit_shift - 1)
        dead = register(m, metric[-1], last)
        linear = [register(m, part[:bits], last) for part in (metric + cross, metric - cross)]
        raised = square + ((1 << COST_FRACTION_BITS) + 2)
        return [Cat((part + raised)[:bits], dead) for part in linear]

    def _record(self, m: Module, chosen: data.View, recording: data.View) -> list[Value]:
        """Hand the survivors to the histories, `lanes` at a time, and collect their tap sums."""
        slots, histories, lanes = self._slots, self._histories, self._link.lanes
        groups = self._link.particles // lanes
        waiting = Signal(len(chosen.as_value()), reset_less=True)
        group = Signal.like(histories.group)
        with m.If(slots.phase[-1]):
            m.d.sync += [waiting.eq(chosen), group.eq(0)]
        with m.Elif(slots.running):
            m.d.sync += [waiting.eq(waiting >> len(histories.children.as_value()))]
            m.d.sync += group.eq(group + 1)
        active = slots.phase[:groups].any()
        m.d.comb += [
            histories.enable.eq(slots.running),
            histories.valid.eq(active),
            histories.fresh.eq(~recording.real),
            Cat(histories.rail, histories.generation).eq(slots.count),
            histories.group.eq(group),
            histories.children.eq(waiting),
        ]
        arriving = delay(m, histories.sums, self.cycles_per_chip - histories.latency, slots.running)
        sums: list[Value] = []
        for number in range(groups):
            sums.extend(register(m, arriving, slots.phase[number]))
        return sums

    def _answer(
        self, m: Module, best: data.View, midpoints: list[Value], recording: data.View
    ) -> None:
        slots, unit = self._slots, 1 << self._formats.unit_shift
        m.submodules.verdicts = verdicts = Queue(verdict(self._link), _VERDICT_QUEUE)
        wiring.connect(m, verdicts.output, wiring.flipped(self.verdicts))
        m.d.comb += slots.has_room.eq(register(m, verdicts.level < _VERDICT_QUEUE - 1))

        midpoint = register(m, select(midpoints, best.parent), slots.phase[0])
        residual = register(m, midpoint + Mux(best.bit, -unit, unit))
        chip = register(m, self._histories.oldest[0], slots.phase[OLDEST_LATENCY])
        last, answer = slots.phase[-1], verdicts.input.payload
        m.d.comb += [
            # Three slots behind the count, a slot whose count is even records rail Q.
            verdicts.input.valid.eq(last & ~slots.count[0] & recording.real),
            answer.residual[0].eq(register(m, residual, last)),
            answer.residual[1].eq(residual),
            answer.chip.eq(Cat(register(m, chip, last), chip)),
            answer.last.eq(recording.last),
        ]
