"""The numbers that the training program needs of the pulse."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.training import FLIP_BIT
from metamux_models.formats import WORD_BITS
from metamux_models.settings import Link
from metamux_models.tables import Table, Tables
from metamux_models.train.machine import ONE
from metamux_models.train.tables import COARSE_FLIPS, ESTIMATOR, PILOTS, machine_table

from ..lib.fixed import saturate
from ..lib.loading import table_writes
from ..lib.pipeline import register
from ..streams import tap_write

_PLACES = {Table.PILOTS: PILOTS, Table.ESTIMATOR: ESTIMATOR, Table.TEMPLATE: COARSE_FLIPS}


class MachineTable(wiring.Component):
    """`metamux_models.train.tables.machine_table`. `entry` follows `address` by two cycles.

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
        m.submodules.entries = entries = memory.Memory(
            shape=signed(WORD_BITS), depth=len(self._entries), init=self._entries
        )
        write, read = entries.write_port(), entries.read_port()
        complete = Signal(init=1, reset_less=True)  # a reset keeps the tables
        m.d.comb += [self.taps.ready.eq(1), self.complete.eq(complete), read.addr.eq(self.address)]
        m.d.sync += write.en.eq(0)
        for table, place in _PLACES.items():
            strobe, entry = table_writes(m, self.taps, table, place.length)
            value = saturate(entry.value, WORD_BITS)
            with m.If(strobe):
                if table == Table.TEMPLATE:
                    value = Mux((entry.value & FLIP_BIT).any(), -ONE, ONE)
                    m.d.sync += complete.eq(0)
                elif table == Table.PILOTS:
                    m.d.sync += complete.eq(entry.index == place.length - 1)
                m.d.sync += [write.en.eq(1), write.addr.eq(place.start + entry.index)]
                m.d.sync += write.data.eq(value)
        is_stale = register(m, ~complete & (self.address < PILOTS.length))
        m.d.sync += self.entry.eq(Mux(is_stale, 0, read.data))
        return m
