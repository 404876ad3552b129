"""Each particle's past chips."""

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from metamux_models.settings import Link

from ..lib.pipeline import delay, named, register, select

_DEEPEST_IN_LUTS = 32


def child(link: Link) -> data.StructLayout:
    return data.StructLayout({"bit": 1, "parent": range(link.particles)})


def history_latency(one_rail: bool) -> int:
    return 1 if one_rail else 2


class Histories(wiring.Component):
    """Makes `lanes` children a cycle, each a parent's history with one more chip, newest lowest.

    Histories move through RAM, not through a crossbar, which would not route. While `valid`,
    lane n makes particle `group * lanes + n` of `rail` in `generation`, from a parent in the
    other generation, or from silence if `fresh`. Its history follows `latency` cycles later, and
    it can be a parent a cycle after that. Only cycles with `enable` count.

    With `one_rail`, `rail` is ignored. The RAM is then made of LUTs, and a child can be a parent
    in the very next cycle, so that a generation may take all of a chip's time.
    """

    def __init__(self, link: Link, lanes: int, one_rail: bool = False) -> None:
        self._link, self._lanes, self._one_rail = link, lanes, one_rail
        self.latency = history_latency(one_rail)
        super().__init__(
            {
                "enable": In(1, init=1),
                "valid": In(1),
                "fresh": In(1),
                "rail": In(1),
                "generation": In(1),
                "group": In(ceil_log2(link.particles // lanes)),
                "children": In(data.ArrayLayout(child(link), lanes)),
                "histories": Out(data.ArrayLayout(link.decision_delay + 1, lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Each lane writes a bank of its own, and reads all of them.
        depth = 4 << len(self.group)
        in_luts = self._one_rail or depth <= _DEEPEST_IN_LUTS
        style = {"ram_style": "distributed" if in_luts else "block"}
        banks = [
            memory.Memory(shape=self._link.decision_delay, depth=depth, init=[], attrs=style)
            for _ in range(self._lanes)
        ]
        # With one rail, the other's half of the RAM is never written, and serves as silence.
        half, lag = (0, 0) if self._one_rail else (self.rail, self.latency)
        place = delay(m, Cat(self.generation, self.group, half), lag, self.enable)
        writes = delay(m, self.valid, lag, self.enable) & self.enable
        for lane, (wanted, own_bank) in enumerate(zip(self.children, banks, strict=True)):
            m.submodules[f"bank{lane}"] = own_bank
            extended = self._extended(m, banks, wanted)
            history = register(m, extended, self.enable)
            write = own_bank.write_port()
            m.d.comb += [
                write.addr.eq(place),
                write.data.eq(extended if self._one_rail else history),
                write.en.eq(writes),
                self.histories[lane].eq(history),
            ]
        return m

    def _extended(self, m: Module, banks: list[memory.Memory], wanted: data.View) -> Value:
        bank_bits, one_rail = exact_log2(self._lanes), self._one_rail
        half = self.fresh if one_rail else self.rail
        reads = [bank.read_port(domain="comb" if one_rail else "sync") for bank in banks]
        for read in reads:
            m.d.comb += read.addr.eq(Cat(~self.generation, wanted.parent[bank_bits:], half))
            if not one_rail:
                m.d.comb += read.en.eq(self.enable)
        wanted = delay(m, wanted, self.latency - 1, self.enable)
        inherited = select([read.data for read in reads], wanted.parent[:bank_bits])
        if not one_rail:
            inherited = Mux(register(m, self.fresh, self.enable), 0, inherited)
        return named(m, Cat(wanted.bit, inherited), "extended")
