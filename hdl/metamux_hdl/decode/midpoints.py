"""What the `best` particle filter works out ahead of its loop."""

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from metamux_models.formats import Formats
from metamux_models.lib.fixed import wrap as wrap_model
from metamux_models.settings import Link

from ..lib.fixed import doubled, saturate, wrap
from ..lib.pipeline import named, register, select, transferred
from ..streams import tap_write
from .histories import Histories, child
from .slots import GENERATION_BITS, slot_tag
from .tap_tables import Feedbacks, TapTables, sum_bits
from .timetable import MIDPOINT_LATENCY, RECENT_TAPS, RECORD_CYCLE, Clock, Timetable


class Midpoints(wiring.Component):
    """Keeps the histories, and gives each child's midpoint before it is known which will survive.

    A particle's midpoint lies between the residuals that its two children would have: the next
    level, less all taps but the first. In the cycles of `Timetable`:

    level, in `step_cycle`: of the step that will extend the survivors.
    chosen and tag, in cycle -1: the survivors, and the slot that made them.
    midpoints, for a slot from cycle 0: of all the children that they were chosen from.
    oldest, in `oldest_cycle`: the best survivor's chip of `decision_delay` steps ago.
    """

    def __init__(self, link: Link, loaded: Feedbacks) -> None:
        self._link, self._loaded, self._times = link, loaded, Timetable(link)
        sets = self._times.history_sets
        self._histories = [Histories(link, link.lanes // sets, sets == 2) for _ in range(sets)]
        self._tables = TapTables(link, loaded, RECENT_TAPS)
        self.oldest_cycle = RECORD_CYCLE + self._histories[0].latency
        midpoint = signed(Formats(link).residual_bits)
        super().__init__(
            {
                "beat": In(self._times.beat),
                "level": In(signed(link.tap_bits)),
                "chosen": In(data.ArrayLayout(child(link), link.particles)),
                "tag": In(slot_tag()),
                "midpoints": Out(data.ArrayLayout(midpoint, 2 * link.particles)),
                "oldest": Out(1),
                "sturdy": In(1),
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, times, clock = self._link, self._times, Clock(m, self.beat)
        m.submodules.tables = tables = self._tables
        wiring.connect(m, wiring.flipped(self.taps), tables.taps)
        m.d.comb += [
            tables.enable.eq(clock.running),
            tables.sturdy.eq(self.sturdy),
            self.busy.eq(tables.busy),
        ]
        survivors = clock.carry(self.chosen, -1, 0)
        tag = clock.carry(self.tag, -1, 0)
        banks = self._record(m, clock, survivors, tag)

        # The survivors go by in groups, so that the last is done as their children are chosen.
        first = times.chip - times.groups - MIDPOINT_LATENCY
        group = clock.deal(clock.carry(self.chosen, -1, first - 1), first, times.groups)
        parents = clock.carry(survivors, 0, times.chip + first, times.groups)
        reading = clock.carry(tag, 0, first + 1, times.groups)
        taps = self._recent_taps(m)
        recent_sums = [Const(0), taps[2], taps[3], register(m, taps[2] + taps[3], name="both_taps")]
        unit = 1 << Formats(link).unit_shift
        lowered = register(m, doubled(taps[1]) + unit)
        levels = [
            register(m, wrap(self.level - less, link.tap_bits), clock.at(times.step_cycle))
            for less in (unit, lowered)
        ]
        results = []
        for survivor in group:
            parent = data.View(child(link), select(list(map(Value.cast, parents)), survivor.parent))
            ancestor = clock.next(parent.parent)
            recent_bits = clock.next(Cat(survivor.bit, parent.bit))
            place = (ancestor, reading.rail, (reading.generation - 2)[:GENERATION_BITS])
            older = clock.next(_read(m, banks, self._address(*place)))
            recent = clock.next(wrap(select(recent_sums, recent_bits), sum_bits(link)))
            total = clock.next(wrap(older + recent, sum_bits(link)))
            for level in levels:
                midpoint = clock.next(wrap(level - doubled(total), link.tap_bits))
                results.append(saturate(midpoint, Formats(link).residual_bits))
        saturated = named(m, Cat(results))
        midpoints = clock.carry(clock.gather(saturated, times.groups), -1, 0)
        m.d.comb += self.midpoints.eq(midpoints)
        return m

    def _record(
        self, m: Module, clock: Clock, survivors: data.View, tag: data.View
    ) -> list[memory.Memory]:
        """Hand the survivors to the histories. Returns the banks that their tap sums go to."""
        link, tables = self._link, self._tables
        banks: list[memory.Memory] = []
        for number, histories in enumerate(self._histories):
            m.submodules[f"histories{number}"] = histories
            lanes = len(histories.children)
            begins = clock.at(RECORD_CYCLE - 1)
            if len(self._histories) > 1:
                begins &= tag.rail == number
            recording = register(m, tag, begins)
            waiting = Signal(len(survivors.as_value()), reset_less=True)
            due = Signal(link.particles // lanes, reset_less=True)
            group = Signal.like(histories.group, reset_less=True, name="group")
            with m.If(begins):
                m.d.sync += [waiting.eq(survivors), due.eq(-1), group.eq(0)]
            with m.Elif(clock.running):
                rest = waiting[len(histories.children.as_value()) :]
                m.d.sync += [waiting[: len(rest)].eq(rest), due.eq(due[1:]), group.eq(group + 1)]
            m.d.comb += [
                histories.enable.eq(clock.running),
                histories.valid.eq(due[0]),
                histories.fresh.eq(~recording.real),
                histories.rail.eq(recording.rail),
                histories.generation.eq(recording.generation[0]),
                histories.group.eq(group),
                histories.children.eq(waiting),
            ]

            first = Cat(Const(0, exact_log2(lanes)), group)
            address = self._address(first, recording.rail, recording.generation)
            latency = histories.latency + tables.latency
            place = clock.next(address[exact_log2(link.lanes) :], latency)
            summed = clock.next(due[0], latency)
            for history in histories.histories:
                lane = len(banks)
                m.submodules[f"sums{lane}"] = bank = memory.Memory(
                    shape=signed(sum_bits(link)),
                    depth=1 << len(place),
                    init=[],
                    attrs={"ram_style": "distributed"},
                )
                write = bank.write_port()
                m.d.comb += [write.en.eq(summed), write.addr.eq(place)]
                m.d.comb += [write.data.eq(tables.sums[lane]), tables.selections[lane].eq(history)]
                banks.append(bank)

        rail = clock.carry(tag.rail, 0, self.oldest_cycle)
        oldest = [histories.histories[0][-1] for histories in self._histories]
        m.d.comb += self.oldest.eq(select(oldest, rail))
        return banks

    def _address(self, particle: Value, rail: Value, generation: Value) -> Value:
        """Of a tap sum. Its low bits are the lane that made it, and so its bank."""
        lane_bits = exact_log2(len(self._histories[0].children))
        return Cat(particle[:lane_bits], rail, particle[lane_bits:], generation)

    def _recent_taps(self, m: Module) -> dict[int, Value]:
        link, taps = self._link, {}
        entry = register(m, self.taps.payload)
        is_recent = register(m, transferred(self.taps) & (self.taps.payload.index < RECENT_TAPS))
        index = entry.index[: ceil_log2(RECENT_TAPS)]
        for number in range(1, RECENT_TAPS):
            choices: list[Value] = []
            for table, values in self._loaded.items():
                initial = int(wrap_model([*values, 0, 0, 0][number], sum_bits(link)))
                name = f"{table.name.lower()}{number}"
                tap = Signal(signed(sum_bits(link)), init=initial, reset_less=True, name=name)
                if number < len(values):
                    with m.If(is_recent & (entry.table == table) & (index == number)):
                        m.d.sync += tap.eq(entry.value)
                choices.append(tap)
            taps[number] = register(m, select(choices, self.sturdy), name=f"tap{number}")
        return taps


def _read(m: Module, banks: list[memory.Memory], address: Value) -> Value:
    bank_bits = exact_log2(len(banks))
    reads = [bank.read_port(domain="comb") for bank in banks]
    m.d.comb += [read.addr.eq(address[bank_bits:]) for read in reads]
    return select([read.data for read in reads], address[:bank_bits])
