"""The taps of the modem's two look-ahead filters that are not zero, dealt out to its cells."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import Design
from metamux_models.formats import LOOKBACK, SPARSE_TAPS, Formats
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.loading import table_writes
from ..lib.pipeline import register
from ..streams import tap_write


class TapLists(wiring.Component):
    """A filter fills the rows from `low` to `high`, with a tap for each cell.

    entries[n] is cell n's tap of the `row` of n + 1 cycles ago. The lists are made as the tables
    are loaded. LOOKAHEAD may be all taps; of STURDY_LOOKAHEAD, those after SPARSE_TAPS may be lost.
    """

    def __init__(self, link: Link, loaded: Design, cells: int, offset_bits: int) -> None:
        self._link, self._filters, self._cells = link, loaded.filters, cells
        self._entry = data.StructLayout(
            {"offset": signed(offset_bits), "value": signed(link.tap_bits), "is_tap": 1}
        )
        sturdy_rows = -(-SPARSE_TAPS // cells)
        self.rows = sturdy_rows - (-link.lookahead // cells)
        self._ranges = (range(sturdy_rows, self.rows), range(sturdy_rows))  # keen, then sturdy
        super().__init__(
            {
                "sturdy": In(1),
                "low": Out(range(self.rows)),
                "high": Out(range(self.rows)),
                "row": In(range(self.rows)),
                "entries": Out(data.ArrayLayout(self._entry, cells)),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        writes, row, cell, entry = self._deal(m)
        wanted, written_row, written = self.row, register(m, row), register(m, entry)
        for number, contents in enumerate(self._contents()):
            taps = memory.Memory(
                shape=self._entry,
                depth=self.rows,
                init=contents,
                attrs={"ram_style": "distributed"},
            )
            m.submodules[f"taps{number}"] = taps
            write = taps.write_port()
            read = taps.read_port(domain="comb")
            # The rest of a row is cleared, in case no tap follows.
            m.d.comb += [
                write.en.eq(register(m, writes & (cell <= number), name=f"writing{number}")),
                write.addr.eq(written_row),
                write.data.eq(written),
                write.data.is_tap.eq(register(m, cell == number, name=f"is_tap{number}")),
                read.addr.eq(wanted),
                self.entries[number].eq(register(m, read.data, name=f"entry{number}")),
            ]
            wanted = register(m, wanted, name=f"row{number + 1}")
        return m

    def _contents(self) -> list[list[dict[str, int]]]:
        lists = [[{"is_tap": 0}] * self.rows for _ in range(self._cells)]
        for loaded, rows in zip(self._filters, self._ranges, strict=True):
            for number, (offset, tap) in enumerate(zip(loaded.offsets, loaded.taps, strict=True)):
                row, cell = divmod(number, self._cells)
                lists[cell][rows[row]] = {"offset": int(offset), "value": int(tap), "is_tap": 1}
        return lists

    def _deal(self, m: Module) -> tuple[Signal, Signal, Signal, data.View]:
        """Every entry is written to the next free place, but only a tap takes that place."""
        aheads = (self._link.lookahead, Formats(self._link).sturdy_lookahead)
        keen, arriving = table_writes(m, self.taps, Table.LOOKAHEAD, aheads[0])
        sturdy, _ = table_writes(m, self.taps, Table.STURDY_LOOKAHEAD, aheads[1] + LOOKBACK)
        entry = Signal(self._entry, reset_less=True)
        m.d.sync += [
            entry.offset.eq(Mux(sturdy, aheads[1] - 1, aheads[0] - 1) - arriving.index),
            entry.value.eq(arriving.value),
        ]
        strobes = register(m, Cat(keen, sturdy), reset=True)
        is_tap = register(m, arriving.value != 0)
        row = Signal(range(self.rows + 1))
        cell = Signal(range(self._cells))
        writes = Signal()
        m.d.comb += [
            self.taps.ready.eq(1),
            writes.eq(strobes[0] & (row != self.rows) | strobes[1] & (row != self._ranges[1].stop)),
        ]
        with m.If(writes & is_tap):
            ends_row = cell == self._cells - 1
            m.d.sync += [cell.eq(Mux(ends_row, 0, cell + 1)), row.eq(row + ends_row)]

        highs = []
        for number, (loaded, rows) in enumerate(zip(self._filters, self._ranges, strict=True)):
            built = rows[(len(loaded.taps) - 1) // self._cells]
            high = Signal(range(self.rows), init=built, reset_less=True, name=f"high{number}")
            with m.If(writes & is_tap & strobes[number]):
                m.d.sync += high.eq(row)
            with m.If((keen, sturdy)[number] & (arriving.index == 0)):
                m.d.sync += [high.eq(rows.start), row.eq(rows.start), cell.eq(0)]
            highs.append(high)
        m.d.sync += [
            self.low.eq(Mux(self.sturdy, self._ranges[1].start, self._ranges[0].start)),
            self.high.eq(Mux(self.sturdy, highs[1], highs[0])),
        ]
        return writes, row, cell, entry
