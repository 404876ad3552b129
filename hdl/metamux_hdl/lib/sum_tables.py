"""Tables of the sums of every selection of 8 taps, which the hardware fills itself."""

from collections.abc import Mapping, Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.decode.histories import TAPS_PER_TABLE, tap_tables
from metamux_models.lib.fixed import wrap
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..streams import tap_write
from .fixed import add_or_subtract
from .pipeline import delay, register, transferred

_SLOT_BITS = exact_log2(TAPS_PER_TABLE)


def sum_tables(taps: Sequence[int], count: int, bits: int) -> list[list[int]]:
    """`count` tables, for `taps` and as many zeros after them as that takes."""
    padded = np.pad(np.array(taps, np.int64), (0, count * TAPS_PER_TABLE - len(taps)))
    return list(wrap(tap_tables(padded), bits).tolist())


class TableBuilder(wiring.Component):
    """Fills a table when its last tap comes, in about 260 cycles, while `busy`.

    `lengths` are those of the loaded tables to take taps from, from `first_tap` on; `source` says
    which of them is being built, and `number` which 8 of its taps. They and `writes_next` lead
    `address` and `entry` by a cycle. Entries come in Gray-code order, in which each is the one
    before plus or minus a tap. A reset does not stop it, as that would leave half a table.
    """

    def __init__(self, link: Link, lengths: Mapping[Table, int], first_tap: int, bits: int) -> None:
        self._lengths, self._first_tap = lengths, first_tap
        super().__init__(
            {
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
                "writes_next": Out(1),
                "source": Out(range(len(lengths))),
                "number": Out(range(max(lengths.values()) // TAPS_PER_TABLE + 1)),
                "address": Out(TAPS_PER_TABLE),
                "entry": Out(signed(bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(TAPS_PER_TABLE + 1, reset_less=True)  # its top bit is set while it runs
        counting, step = count[-1], count[:-1]
        m.submodules.taps = taps = memory.Memory(
            shape=self.taps.payload.value.shape(),
            depth=TAPS_PER_TABLE,
            init=[],
            attrs={"ram_style": "distributed"},
        )
        begins, last_slot, taking = self._take(m, taps)
        with m.If(counting):
            m.d.sync += count.eq(count + 1)
        with m.Elif(begins):
            m.d.sync += counting.eq(1)

        # A step flips the Gray code's bit at the place of the step's lowest one.
        gray = register(m, step ^ step[1:])
        lowest_one: Value = Const(0)
        for place in reversed(range(TAPS_PER_TABLE)):
            lowest_one = Mux(step[place], place, lowest_one)
        slot = register(m, lowest_one)
        read = taps.read_port(domain="comb")
        m.d.comb += read.addr.eq(slot)
        tap = register(m, Mux(slot > last_slot, 0, read.data))
        subtracts = register(m, ~gray.bit_select(slot, 1))

        m.d.comb += self.writes_next.eq(delay(m, counting, 2))
        follows = register(m, self.writes_next)  # the first entry is zero
        entry = Signal.like(self.entry, reset_less=True, name="running_sum")
        m.d.sync += entry.eq(Mux(follows, add_or_subtract(entry, tap, subtracts), 0))
        busy = register(m, begins | counting | follows)
        m.d.comb += [
            self.address.eq(delay(m, gray, 2)),
            self.entry.eq(entry),
            self.busy.eq(busy),
            self.taps.ready.eq(~taking & ~busy),
        ]
        return m

    def _take(self, m: Module, taps: memory.Memory) -> tuple[Value, Value, Value]:
        """Store a tap. Returns whether it ends a table, its slot, and whether it is on its way."""
        arrived = register(m, transferred(self.taps))
        tap = register(m, self.taps.payload, self.taps.ready)
        of_table = [tap.table == table for table in self._lengths]
        lengths = list(zip(of_table, self._lengths.values(), strict=True))
        in_range = Cat(is_ours & (tap.index < length) for is_ours, length in lengths).any()
        wanted = register(m, arrived & in_range & (tap.index >= self._first_tap))
        is_final = register(m, Cat(is_ours & (tap.index == n - 1) for is_ours, n in lengths).any())
        position = register(m, (tap.index - self._first_tap)[: _SLOT_BITS + len(self.number)])
        slot = position[:_SLOT_BITS]
        write = taps.write_port()
        m.d.comb += [
            write.en.eq(wanted),
            write.addr.eq(slot),
            write.data.eq(tap.value),
            self.source.eq(register(m, Cat(of_table[1:]))),
            self.number.eq(position[_SLOT_BITS:]),
        ]
        return wanted & (slot.all() | is_final), slot, arrived | wanted


def look_up(
    m: Module, name: str, contents: Sequence[int], addresses: Sequence[Value], enable: Value,
    builder: TableBuilder, rebuilt: Value, upper_address: Value,
) -> list[Value]:  # fmt: skip
    """The entries at `addresses`, READ_LATENCY enabled cycles later, from a block RAM for each two.

    rebuilt: whether the builder's present table is here, where `upper_address` says.
    """
    writing = register(m, builder.writes_next & rebuilt, name=f"writing_{name}")
    written = Cat(builder.address, upper_address)
    entries = []
    for first in range(0, len(addresses), 2):
        m.submodules[f"{name}_{first // 2}"] = table = memory.Memory(
            shape=builder.entry.shape(),
            depth=len(contents),
            init=contents,
            attrs={"ram_style": "block"},
        )
        write = table.write_port()
        m.d.comb += [write.en.eq(writing), write.addr.eq(written), write.data.eq(builder.entry)]
        for port, address in enumerate(addresses[first : first + 2]):
            read = table.read_port()
            m.d.comb += [read.addr.eq(address), read.en.eq(enable)]
            if port:
                # A block RAM has two ports, so the write shares the second.
                m.d.comb += [read.addr.eq(Mux(writing, written, address)), write.addr.eq(read.addr)]
                m.d.comb += read.en.eq(enable | writing)
            entries.append(register(m, read.data, enable, name=f"{name}_entry{first + port}"))
    return entries
