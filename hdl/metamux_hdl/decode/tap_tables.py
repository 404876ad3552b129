"""Sums of the taps that a history selects, from tables in block RAM."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from metamux_models.decode.histories import TAPS_PER_TABLE
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.banks import READ_LATENCY
from ..lib.fixed import wrap
from ..lib.pipeline import named, pair_sums, register
from ..lib.sum_tables import TableBuilder, look_up, sum_tables
from ..streams import tap_write

Feedbacks = dict[Table, Sequence[int]]


def feedbacks(feedback: Sequence[int], sturdy: Sequence[int] | None) -> Feedbacks:
    """The taps that a particle filter starts with, by the table that replaces them."""
    return {Table.FEEDBACK: feedback} | ({} if sturdy is None else {Table.STURDY_FEEDBACK: sturdy})


def sum_bits(link: Link) -> int:
    """Sums are doubled before they wrap at `tap_bits`, so their top bit is never needed."""
    return link.tap_bits - 1


def table_count(taps: int) -> int:
    return max(1, -(-taps // TAPS_PER_TABLE))


def sum_latency(taps: int) -> int:
    return READ_LATENCY + ceil_log2(table_count(taps))


class TapTables(wiring.Component):
    """sums[lane] = the sum of feedback[first_tap + k] over the set bits k of selections[lane].

    `sturdy` chooses the second feedback, if there is one. A table serves 8 taps and, through its
    two ports, two lanes. Sums wrap, and come `latency` enabled cycles later. While `busy` with new
    taps, they are meaningless.
    """

    def __init__(self, link: Link, loaded: Feedbacks, first_tap: int) -> None:
        self._link, self._loaded, self._first_tap = link, loaded, first_tap
        self._taps = max(len(taps[first_tap:]) for taps in loaded.values())
        self.latency = sum_latency(self._taps)
        super().__init__(
            {
                "enable": In(1, init=1),
                "sturdy": In(1),
                "selections": In(data.ArrayLayout(self._taps, link.lanes)),
                "sums": Out(data.ArrayLayout(signed(sum_bits(link)), link.lanes)),
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, bits, first_tap = table_count(self._taps), sum_bits(self._link), self._first_tap
        lengths = {table: len(taps) for table, taps in self._loaded.items()}
        m.submodules.builder = builder = TableBuilder(self._link, lengths, first_tap, bits)
        wiring.connect(m, wiring.flipped(self.taps), builder.taps)
        m.d.comb += self.busy.eq(builder.busy)

        sturdy = register(m, self.sturdy)[: len(builder.source)]
        contents = [sum_tables(taps[first_tap:], count, bits) for taps in self._loaded.values()]
        entries = []
        for number, halves in enumerate(zip(*contents, strict=True)):
            addresses = [Cat(_byte(m, word, number), sturdy) for word in self.selections]
            place = (builder, builder.number == number, builder.source)
            table = [entry for half in halves for entry in half]
            entries.append(look_up(m, f"table{number}", table, addresses, self.enable, *place))

        for lane, total in enumerate(self.sums):
            terms = [table[lane] for table in entries]
            while len(terms) > 1:
                terms = [
                    register(m, wrap(term, bits), self.enable, name=f"lane{lane}_sum_of_tables")
                    for term in pair_sums(terms)
                ]
            m.d.comb += total.eq(terms[0])
        return m


def _byte(m: Module, word: Value, number: int) -> Value:
    padded = Cat(word, *[0] * TAPS_PER_TABLE)
    return named(m, padded.word_select(number, TAPS_PER_TABLE), f"selection{number}")
