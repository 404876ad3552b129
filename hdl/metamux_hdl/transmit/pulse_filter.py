"""The pulse, as a filter of chips that are -1, +1 or silent."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from metamux_models.decode.histories import TAPS_PER_TABLE
from metamux_models.formats import Formats
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.banks import READ_LATENCY
from ..lib.fixed import add_or_subtract, saturate
from ..lib.folding import Folding
from ..lib.pipeline import Stages, pair_sums, register
from ..lib.sum_tables import TableBuilder, look_up, sum_tables
from ..streams import framed, rails, tap_write

CHIP_BITS = 2
# The ring of chips, the accumulator and the saturation take a cycle each, and the queue two.
_FIXED_LATENCY = READ_LATENCY + 5


class PulseFilter(wiring.Component):
    """The sum of the taps under the chips that are +1, less that under those that are -1.

    Both come from tables of 8 taps. A block RAM holds `fold` / 2 tables and has a port for each
    rail, so a chip takes `fold` cycles, a power of two from 2 up. Sums are exact, then rounded and
    saturated. A sample follows its chip by `latency` cycles; there are no multipliers.
    """

    def __init__(self, link: Link, taps: Sequence[int], fold: int) -> None:
        self._link, self._taps, self._fold = link, taps, fold
        self._tables = fold // 2  # in each RAM
        self._rams = -(-len(taps) // (self._tables * TAPS_PER_TABLE))
        self.latency = fold + ceil_log2(self._rams) + _FIXED_LATENCY
        super().__init__(
            {
                "chips": In(stream.Signature(framed(rails(CHIP_BITS)))),
                "samples": Out(stream.Signature(framed(rails(link.sample_bits)))),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, table_bits = self._link, exact_log2(self._tables)
        entry_bits = link.tap_bits + exact_log2(TAPS_PER_TABLE)
        m.submodules.builder = builder = TableBuilder(
            link, {Table.PULSE: len(self._taps)}, first_tap=0, bits=entry_bits
        )
        wiring.connect(m, wiring.flipped(self.taps), builder.taps)

        folding = Folding(m, self.chips, self._fold, waits=builder.busy)
        chip = register(m, self.chips.payload, self.chips.ready)
        table, positive = folding.step[:table_bits], folding.step[table_bits]
        stages = Stages(
            m, first=folding.first, done=folding.last, positive=positive, last=chip.last
        )
        entering = [Mux(positive, rail == 1, rail == -1) for rail in chip.data]
        selections = [self._circulate(m, bit, folding.turning, table == 0) for bit in entering]
        (table,) = stages.step([table], "table")

        contents = sum_tables(self._taps, self._rams * self._tables, entry_bits)
        entries = []
        for ram, words in enumerate(zip(*selections, strict=True)):
            held = [
                entry for each in contents[ram * self._tables :][: self._tables] for entry in each
            ]
            addresses = [Cat(word, table) for word in words]
            number = Cat(builder.number, Const(0, table_bits))
            place = (builder, number[table_bits:] == ram, number[:table_bits])
            entries.append(look_up(m, f"tables{ram}", held, addresses, Const(1), *place))
        for _ in range(READ_LATENCY):
            stages.step()
        terms = list(zip(*entries, strict=True))
        while (count := len(terms[0])) > 1:
            sums = stages.step([*pair_sums(terms[0]), *pair_sums(terms[1])])
            terms = [tuple(sums[: -(-count // 2)]), tuple(sums[-(-count // 2) :])]

        shift = Formats(link).modulator_shift
        totals = Signal(rails(len(terms[0][0]) + table_bits + 1), reset_less=True)
        for total, (term,) in zip(totals, terms, strict=True):
            so_far = Mux(stages.flags["first"], Const((1 << shift) >> 1, signed(len(total))), total)
            m.d.sync += total.eq(add_or_subtract(so_far, term, ~stages.flags["positive"]))
        stages.step()
        sample = stages.step(
            [saturate(each.shift_right(shift), link.sample_bits) for each in totals]
        )

        results, _ = folding.deliver(self.samples, self._fold + stages.latency)
        m.d.comb += [
            results.valid.eq(stages.flags["done"]),
            results.payload.last.eq(stages.flags["last"]),
            *(rail.eq(value) for rail, value in zip(results.payload.data, sample, strict=True)),
        ]
        return m

    def _circulate(self, m: Module, entering: Value, turning: Value, begins: Value) -> list[Value]:
        """For each RAM, the bits that select from the present table, a cycle later.

        They circle through a ring, which holds a word for each table, first for the chips that are
        -1 and then for those that are +1. On each round they move up a place.
        """
        words = []
        for _ in range(self._rams):
            ring = Signal(self._fold * TAPS_PER_TABLE)
            leaving = ring[-TAPS_PER_TABLE:]
            carry = Mux(begins, entering, register(m, leaving[-1], name="from_word_before"))
            with m.If(turning):
                m.d.sync += ring.eq(Cat(carry, leaving[:-1], ring))
            entering = ring[-1 - (self._tables - 1) * TAPS_PER_TABLE]
            words.append(ring[:TAPS_PER_TABLE])
        return words
