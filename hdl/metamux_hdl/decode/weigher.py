"""The weight update of `sir`."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.decode.resampler import WEIGHT_BITS
from metamux_models.decode.sir import COST_SHIFT, MAX_EXCESS, SQUARED_BITS, WEIGHTS
from metamux_models.settings import Link

from ..lib.pipeline import delay, register

_COST_BITS = 2 * SQUARED_BITS - 1 - COST_SHIFT
_EXCESS_BITS = MAX_EXCESS.bit_length()


class Weigher(wiring.Component):
    """From the particles' residuals to their weights, as `metamux_models.decode.sir` defines them.

    The rails take turns, each a set of `particles / lanes` transfers. A weight is relative to the
    best particle's, so a set takes two passes: the first adds up costs and finds the `best`, the
    second gives the `weights`. They begin `latency` cycles after the set's last transfer, and
    must have ended before that rail's next set. With `forget`, particles start with equal weights.
    One multiplier a lane.
    """

    def __init__(self, link: Link) -> None:
        self._lanes, self._groups = link.lanes, link.particles // link.lanes
        self.latency = exact_log2(link.lanes) + 6
        particle = data.StructLayout({"residual": signed(link.tap_bits), "chip": 1})
        group = data.StructLayout({"lanes": data.ArrayLayout(particle, link.lanes), "forget": 1})
        weights = data.ArrayLayout(WEIGHT_BITS, link.lanes)
        super().__init__(
            {
                "particles": In(stream.Signature(group, always_ready=True)),
                "best": Out(stream.Signature(particle, always_ready=True)),
                "weights": Out(stream.Signature(weights, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.costs = costs = self._store(_COST_BITS)
        m.submodules.excesses = excesses = self._store(_EXCESS_BITS)
        # A place is a group of particles in the low bits, and the rail in the top.
        valid, place = self.particles.valid, Signal(range(2 * self._groups))
        m.d.sync += place.eq(place + valid)

        read = excesses.read_port(domain="comb")
        write = costs.write_port()
        m.d.comb += read.addr.eq(place)
        entries = []
        for particle, excess in zip(self.particles.payload.lanes, read.data, strict=True):
            top = particle.residual[-SQUARED_BITS:].as_signed()
            square = register(m, (top * top)[COST_SHIFT:][:_COST_BITS])
            carried = register(m, Mux(self.particles.payload.forget, 0, excess))
            cost = register(m, (square + carried)[:_COST_BITS])
            entries.append(Cat(cost, delay(m, particle, 2)))
        valid, place = delay(m, valid, 2, reset=True), delay(m, place, 2)
        m.d.comb += [write.en.eq(valid), write.addr.eq(place)]
        m.d.comb += write.data.eq(Cat(entry[:_COST_BITS] for entry in entries))

        least, ends = self._find_best(m, entries, valid, place[:-1])
        self._weigh(m, costs, excesses, least, ends)
        return m

    def _store(self, bits: int) -> memory.Memory:
        shape = data.ArrayLayout(bits, self._lanes)
        return memory.Memory(shape=shape, depth=2 * self._groups, init=[])

    def _find_best(
        self, m: Module, entries: list[Value], valid: Value, group: Value
    ) -> tuple[Value, Value]:
        """The set's least cost, and a pulse two cycles before it. Ties go to the earlier."""

        def beats(later: Value, earlier: Value) -> Value:
            return later[:_COST_BITS] < earlier[:_COST_BITS]

        is_first, ends = ~group.any(), valid & group.all()
        while len(entries) > 1:
            pairs = zip(entries[::2], entries[1::2], strict=True)
            entries = [register(m, Mux(beats(b, a), b, a)) for a, b in pairs]
            valid, is_first, ends = (register(m, x, reset=True) for x in (valid, is_first, ends))
        best = Signal(len(entries[0]), reset_less=True)
        with m.If(valid & (is_first | beats(entries[0], best))):
            m.d.sync += best.eq(entries[0])
        m.d.sync += self.best.valid.eq(ends)
        m.d.comb += self.best.payload.eq(best[_COST_BITS:])
        return register(m, best[:_COST_BITS], self.best.valid), ends

    def _weigh(
        self, m: Module, costs: memory.Memory, excesses: memory.Memory, least: Value, begins: Value
    ) -> None:
        running = Signal()
        place = Signal(range(2 * self._groups))
        m.d.sync += [running.eq(begins | running & ~place[:-1].all()), place.eq(place + running)]
        m.submodules.table = table = memory.Memory(
            shape=WEIGHT_BITS, depth=len(WEIGHTS), init=WEIGHTS.tolist()
        )
        read = costs.read_port()
        write = excesses.write_port()
        m.d.comb += [
            read.addr.eq(place),
            write.addr.eq(delay(m, place, 2)),
            write.en.eq(delay(m, running, 2, reset=True)),
        ]
        m.d.sync += self.weights.valid.eq(write.en)
        for cost, excess, weight in zip(read.data, write.data, self.weights.payload, strict=True):
            above = register(m, (cost - least)[:_COST_BITS])
            lookup = table.read_port(domain="comb")
            m.d.comb += excess.eq(Mux(above[_EXCESS_BITS:].any(), MAX_EXCESS, above))
            m.d.comb += lookup.addr.eq(excess)
            m.d.sync += weight.eq(lookup.data)
