"""Taking one table's entries from the stream of all tables' entries."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import data, memory

from metamux_models.tables import Table

from .pipeline import register, transferred


def table_writes(m: Module, taps: Any, table: Table, length: int) -> tuple[Any, data.View]:
    """A strobe and the entry, one cycle after each transfer to `table` that is within `length`."""
    wanted = transferred(taps) & (taps.payload.table == table) & (taps.payload.index < length)
    return register(m, wanted, reset=True), register(m, taps.payload)


def load_fir(m: Module, taps: Any, table: Table, length: int, load: data.View) -> None:
    strobe, entry = table_writes(m, taps, table, length)
    m.d.comb += [
        taps.ready.eq(1),
        load.enable.eq(strobe),
        load.index.eq(entry.index),
        load.value.eq(entry.value),
    ]


def load_memory(m: Module, taps: Any, table: Table, store: memory.Memory) -> None:
    strobe, entry = table_writes(m, taps, table, store.depth)
    port = store.write_port()
    m.d.comb += [
        taps.ready.eq(1),
        port.en.eq(strobe),
        port.addr.eq(entry.index),
        port.data.eq(entry.value),
    ]
