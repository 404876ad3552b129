"""The numbers that the training program needs of the pulse."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.training import FLIP_BIT
from metamux_models.formats import WORD_BITS
from metamux_models.settings import Link
from metamux_models.tables import Table, Tables
from metamux_models.train.machine import ONE
from metamux_models.train.tables import COARSE_FLIPS, ESTIMATOR, PILOTS, machine_table

from ..lib.banks import READ_LATENCY, Banks
from ..lib.fixed import saturate
from ..lib.loading import table_writes
from ..lib.pipeline import delay
from ..streams import tap_write

_BANK_WORDS = 1024
_PLACES = {Table.PILOTS: PILOTS, Table.ESTIMATOR: ESTIMATOR, Table.TEMPLATE: COARSE_FLIPS}


class MachineTable(wiring.Component):
    """`metamux_models.train.tables.machine_table`. `entry` follows `address` by READ_LATENCY.

    A program that knows only the first five tables leaves the others stale. So loading TEMPLATE
    clears `complete`, and PILOTS reads as zeros until it has been loaded too.
    """

    def __init__(self, link: Link, tables: Tables) -> None:
        self._entries = machine_table(tables).tolist()
        super().__init__(
            {
                "address": In(range(len(self._entries))),
                "entry": Out(signed(WORD_BITS)),
                "complete": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.entries = entries = Banks(
            signed(WORD_BITS), len(self._entries), _BANK_WORDS, self._entries
        )
        complete = Signal(init=1, reset_less=True)  # a reset keeps the tables
        m.d.comb += [self.taps.ready.eq(1), self.complete.eq(complete)]
        m.d.comb += entries.address.eq(self.address)
        m.d.sync += entries.writes.eq(0)
        for table, place in _PLACES.items():
            strobe, entry = table_writes(m, self.taps, table, place.length)
            value = saturate(entry.value, WORD_BITS)
            with m.If(strobe):
                if table == Table.TEMPLATE:
                    value = Mux((entry.value & FLIP_BIT).any(), -ONE, ONE)
                    m.d.sync += complete.eq(0)
                elif table == Table.PILOTS:
                    m.d.sync += complete.eq(entry.index == place.length - 1)
                m.d.sync += [entries.writes.eq(1), entries.write_word.eq(value)]
                m.d.sync += entries.write_address.eq(place.start + entry.index)
        is_stale = delay(m, ~complete & (self.address < PILOTS.length), READ_LATENCY)
        m.d.comb += self.entry.eq(Mux(is_stale, 0, entries.word))
        return m
