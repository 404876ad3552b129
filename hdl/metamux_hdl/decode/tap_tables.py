"""Sums of the taps that a history selects, from tables in block RAM."""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.decode.histories import TAPS_PER_TABLE, tap_tables
from metamux_models.lib.fixed import wrap as wrap_model
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import wrap
from ..lib.loading import table_writes
from ..lib.pipeline import delay, register, select
from ..rates import table_count
from ..streams import tap_write


class TapTables(wiring.Component):
    """sums[lane] = the sum of feedback[first_tap + k] over the set bits k of selections[lane].

    One table serves 8 taps and, through its two ports, two lanes. Sums wrap at `tap_bits` and
    come 2 + log2(tables) enabled cycles later. Loading a table's last tap rebuilds it, in about
    260 cycles; while `busy`, sums are meaningless.
    """

    def __init__(self, link: Link, feedback: Sequence[int], first_tap: int) -> None:
        self._link, self._first_tap = link, first_tap
        self._count = table_count(link, first_tap)
        taps = np.zeros(self._count * TAPS_PER_TABLE, np.int64)
        self._width = len(feedback[first_tap:])
        taps[: self._width] = feedback[first_tap:]
        self._contents = wrap_model(tap_tables(taps), link.tap_bits).tolist()
        super().__init__(
            {
                "enable": In(1),
                "selections": In(data.ArrayLayout(self._width, link.lanes)),
                "sums": Out(data.ArrayLayout(signed(link.tap_bits), link.lanes)),
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link = self._link
        m.submodules.builder = builder = _Builder(link, self._first_tap)
        wiring.connect(m, wiring.flipped(self.taps), builder.taps)
        m.d.comb += self.busy.eq(builder.busy)

        terms: list[list[Value]] = [[] for _ in range(link.lanes)]
        for number, contents in enumerate(self._contents):
            writing = register(m, builder.writes_next & (builder.table == number), reset=True)
            for first_lane in range(0, link.lanes, 2):
                table = memory.Memory(
                    shape=signed(link.tap_bits),
                    depth=len(contents),
                    init=contents,
                    attrs={"ram_style": "block"},
                )
                m.submodules[f"table{number}_lane{first_lane}"] = table
                write = table.write_port()
                m.d.comb += [write.en.eq(writing), write.data.eq(builder.entry)]
                for lane in range(first_lane, min(first_lane + 2, link.lanes)):
                    read = table.read_port()
                    address = self.selections[lane][number * TAPS_PER_TABLE :][:TAPS_PER_TABLE]
                    m.d.comb += [read.addr.eq(address), read.en.eq(self.enable)]
                    terms[lane].append(register(m, read.data, self.enable))
                if link.lanes == 1:
                    m.d.comb += write.addr.eq(builder.address)
                else:
                    # A block RAM has two ports, so the write shares one with the second lane.
                    shared = Mux(writing, builder.address, address)
                    m.d.comb += [read.addr.eq(shared), write.addr.eq(read.addr)]
                    m.d.comb += read.en.eq(self.enable | writing)

        for total, level in zip(self.sums, terms, strict=True):
            while len(level) > 1:
                pairs = [level[start : start + 2] for start in range(0, len(level), 2)]
                level = [
                    register(m, wrap(sum(pair[1:], pair[0]), link.tap_bits), self.enable)
                    for pair in pairs
                ]
            m.d.comb += total.eq(level[0])
        return m


class _Builder(wiring.Component):
    """Fills a table in Gray-code order, in which each entry is the one before plus or minus a tap.

    `writes_next` and `table` lead `address` and `entry` by a cycle.
    """

    def __init__(self, link: Link, first_tap: int) -> None:
        self._link, self._first_tap = link, first_tap
        super().__init__(
            {
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
                "writes_next": Out(1),
                "table": Out(range(table_count(link, first_tap))),
                "address": Out(TAPS_PER_TABLE),
                "entry": Out(signed(link.tap_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        strobe, write = table_writes(m, self.taps, Table.FEEDBACK, self._link.max_overlap)
        position = write.index - self._first_tap
        is_last = write.index == self._link.max_overlap - 1
        arrives = strobe & (position >= 0)
        taps = [
            register(m, write.value, arrives & (position[:3] == slot))
            for slot in range(TAPS_PER_TABLE)
        ]

        count, counting = Signal(TAPS_PER_TABLE), Signal()
        with m.If(counting):
            m.d.sync += [count.eq(count + 1), counting.eq(~count.all())]
        with m.Elif(arrives & (position[:3].all() | is_last)):
            m.d.sync += [counting.eq(1), self.table.eq(position[3:])]

        gray = register(m, count ^ count[1:])
        flipped = register(m, gray ^ register(m, gray))
        number = Cat(
            Cat(flipped[slot] for slot in range(TAPS_PER_TABLE) if slot >> digit & 1).any()
            for digit in range(3)
        )
        tap = register(m, select(taps, number))
        adds = register(m, (flipped & register(m, gray)).any())
        m.d.comb += self.writes_next.eq(delay(m, counting, 3, reset=True))
        writes = register(m, self.writes_next, reset=True)
        m.d.sync += [
            self.address.eq(delay(m, gray, 2)),
            self.entry.eq(Mux(writes, Mux(adds, self.entry + tap, self.entry - tap), 0)),
            self.busy.eq(counting | writes),
        ]
        # A tap is taken every third cycle at most: by then it is known if it began a rebuild.
        settling = strobe | register(m, strobe, reset=True)
        m.d.comb += self.taps.ready.eq(~settling & ~self.busy)
        return m
