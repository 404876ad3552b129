"""Each particle's past chips, and the sum of the taps that they select."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from metamux_models.settings import Link

from ..lib.pipeline import delay, register, select
from ..rates import history_latency
from ..streams import tap_write
from .tap_tables import TapTables

OLDEST_LATENCY = 2
_DEEPEST_IN_LUTS = 32


def child(link: Link) -> data.StructLayout:
    return data.StructLayout({"bit": 1, "parent": range(link.particles)})


class Histories(wiring.Component):
    """Makes `lanes` children a cycle, each a parent's history with one more chip.

    Histories move through RAM, not through a crossbar, which would not route. While `valid`,
    lane n makes particle `group * lanes + n` of `rail` in `generation`, from a parent in the
    other generation, or from silence if `fresh`. It can be a parent three cycles later.

    `oldest`, the child's chip of `decision_delay` steps ago, follows after OLDEST_LATENCY cycles.
    `sums` follow after `latency` cycles: feedback[first_tap + k] times the chip of k steps ago,
    summed over k and wrapped at `tap_bits`. Only cycles with `enable` count. While `busy` with
    new taps, sums are meaningless.
    """

    def __init__(self, link: Link, feedback: Sequence[int], first_tap: int = 0) -> None:
        self._link, self._tables = link, TapTables(link, feedback, first_tap)
        self.latency = history_latency(link, first_tap)
        super().__init__(
            {
                "enable": In(1, init=1),
                "valid": In(1),
                "fresh": In(1),
                "rail": In(1),
                "generation": In(1),
                "group": In(ceil_log2(link.particles // link.lanes)),
                "children": In(data.ArrayLayout(child(link), link.lanes)),
                "oldest": Out(link.lanes),
                "sums": Out(data.ArrayLayout(signed(link.tap_bits), link.lanes)),
                "taps": In(stream.Signature(tap_write(link))),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, enable, bank_bits = self._link, self.enable, exact_log2(self._link.lanes)
        m.submodules.tables = tables = self._tables
        wiring.connect(m, wiring.flipped(self.taps), tables.taps)
        m.d.comb += [tables.enable.eq(enable), self.sums.eq(tables.sums), self.busy.eq(tables.busy)]

        # Each lane writes a bank of its own, and reads all of them.
        depth = 4 << len(self.group)
        style = {"ram_style": "distributed" if depth <= _DEEPEST_IN_LUTS else "block"}
        banks = [
            memory.Memory(shape=link.decision_delay, depth=depth, init=[], attrs=style)
            for _ in range(link.lanes)
        ]
        fresh = register(m, self.fresh, enable)
        writes = delay(m, self.valid, OLDEST_LATENCY, enable) & enable
        place = delay(m, Cat(self.rail, self.generation, self.group), OLDEST_LATENCY, enable)
        for lane, (wanted, own_bank) in enumerate(zip(self.children, banks, strict=True)):
            m.submodules[f"bank{lane}"] = own_bank
            address = Cat(self.rail, ~self.generation, wanted.parent[bank_bits:])
            reads = [bank.read_port() for bank in banks]
            for read in reads:
                m.d.comb += [read.addr.eq(address), read.en.eq(enable)]
            named = register(m, wanted, enable)
            inherited = select([read.data for read in reads], named.parent[:bank_bits])
            history = register(m, Cat(named.bit, Mux(fresh, 0, inherited)), enable)
            write = own_bank.write_port()
            m.d.comb += [
                write.addr.eq(place),
                write.data.eq(history),
                write.en.eq(writes),
                tables.selections[lane].eq(history),
                self.oldest[lane].eq(history[link.decision_delay]),
            ]
        return m
