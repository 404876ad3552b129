"""The effective-sample-size test, and systematic resampling."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.decode.resampler import OFFSET_BITS, WEIGHT_BITS

from ..lib.fixed import doubled
from ..lib.pipeline import Queue, delay, register, select, transferred


class Resampler(wiring.Component):
    """Turns each set of weights into ancestors, as `metamux_models.decode.resampler` does.

    A set is `particles / lanes` transfers on either stream, and its last brings the `offset`. If
    it is not degenerate, each particle is its own ancestor and `resampled` is low. Two sets can
    be held, so that one is filled while the other is searched.

    Walking along the weights would take an uneven number of cycles for each ancestor. Instead each
    lane does a binary search in their running sums, one pipeline stage for each bit. The first
    ancestors follow the last weights by `latency` cycles. 2 * lanes + 1 multipliers; exact.
    """

    def __init__(self, particles: int, lanes: int) -> None:
        self._lanes, self._lane_bits = lanes, exact_log2(lanes)
        self._index_bits = exact_log2(particles)
        self._sum_bits = WEIGHT_BITS + self._index_bits
        self.latency = self._lane_bits + self._index_bits + 5
        weights = {"weights": data.ArrayLayout(WEIGHT_BITS, lanes), "offset": OFFSET_BITS}
        ancestors = {"ancestors": data.ArrayLayout(self._index_bits, lanes), "resampled": 1}
        super().__init__(
            {
                "weights": In(stream.Signature(data.StructLayout(weights))),
                "ancestors": Out(stream.Signature(data.StructLayout(ancestors))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A place is a group of `lanes` particles in the low bits, and one of two sets in the top.
        arrives, filling = transferred(self.weights), self._place(m, transferred(self.weights))
        leaves, emptying = transferred(self.ancestors), self._place(m, transferred(self.ancestors))
        full_sets = Signal(range(3))
        filled, emptied = arrives & filling[:-1].all(), leaves & emptying[:-1].all()
        m.d.sync += full_sets.eq(full_sets + filled - emptied)
        m.d.comb += self.weights.ready.eq(~full_sets[1])

        weights = list(self.weights.payload.weights)
        ends = self._running_sums(m, weights, arrives, filling)
        squares = [register(m, weight * weight) for weight in weights]
        squared, squared_place = register(m, arrives, reset=True), register(m, filling)
        energy = self._running_sums(m, squares, squared, squared_place)[-1]
        summed = delay(m, arrives, self._lane_bits + 1, reset=True)
        summed_place = delay(m, filling, self._lane_bits + 1)
        offset = delay(m, self.weights.payload.offset, self._lane_bits + 1)
        combs = self._combs(m, summed & summed_place[:-1].all(), ends[-1], energy, offset)

        moves = ~self.ancestors.valid | self.ancestors.ready
        valid, place, degenerate, teeth = self._teeth(m, combs, moves)
        found: list[Value] = [Const(0, 0)] * self._lanes
        for bit in reversed(range(self._index_bits)):
            pivots = self._pivots(m, bit, ends, summed, summed_place, place[-1], found)
            own = Cat(Const(0, self._lane_bits), place[:-1])
            for lane, (pivot, tooth) in enumerate(zip(pivots, teeth, strict=True)):
                digit = Mux(degenerate, pivot <= tooth, (own | lane)[bit])
                found[lane] = register(m, Cat(digit, found[lane]), moves)
            valid = register(m, valid, moves, reset=True)
            place, degenerate, *teeth = (register(m, x, moves) for x in (place, degenerate, *teeth))
        m.d.comb += [
            self.ancestors.valid.eq(valid),
            self.ancestors.payload.ancestors.eq(Cat(found)),
            self.ancestors.payload.resampled.eq(degenerate),
        ]
        return m

    def _place(self, m: Module, advances: Value) -> Signal:
        place = Signal(self._index_bits - self._lane_bits + 1)
        with m.If(advances):
            m.d.sync += place.eq(place + 1)
        return place

    def _running_sums(
        self, m: Module, terms: list[Value], valid: Value, place: Value
    ) -> list[Value]:
        """Each lane's sum of the set's terms up to its own, log2(lanes) + 1 cycles later."""
        bits = len(terms[0]) + self._index_bits
        for stride in (1 << stage for stage in range(self._lane_bits)):
            terms = [
                register(m, term + terms[lane - lane % stride - 1] if lane & stride else term)
                for lane, term in enumerate(terms)
            ]
        valid = delay(m, valid, self._lane_bits, reset=True)
        continues = delay(m, place[:-1].any(), self._lane_bits)
        sums = [Signal(bits, reset_less=True, name="running_sum") for _ in terms]
        with m.If(valid):
            before = Mux(continues, sums[-1], 0)
            m.d.sync += [total.eq(before + term) for total, term in zip(sums, terms, strict=True)]
        return list(sums)

    def _combs(
        self, m: Module, complete: Value, total: Value, energy: Value, offset: Value
    ) -> Queue:
        """For each complete set, its test and each lane's first tooth. `energy` is a cycle late."""
        positions = data.ArrayLayout(self._sum_bits + self._lane_bits, self._lanes)
        comb = data.StructLayout({"firsts": positions, "total": len(total), "degenerate": 1})
        m.submodules.combs = combs = Queue(comb, 2)
        twice_squared = doubled(register(m, total * total, name="squared"))
        m.d.comb += [
            combs.input.valid.eq(register(m, complete, reset=True)),
            combs.input.payload.total.eq(register(m, total)),
            combs.input.payload.degenerate.eq(twice_squared < energy << self._index_bits),
        ]
        for lane, first in enumerate(combs.input.payload.firsts):
            spaces = Cat(offset, Const(lane, self._lane_bits))
            m.d.comb += first.eq(register(m, (spaces * total)[OFFSET_BITS:]))
        return combs

    def _teeth(
        self, m: Module, combs: Queue, moves: Value
    ) -> tuple[Value, Value, Value, list[Value]]:
        """`lanes` teeth a cycle, with whether they are valid, their place and their set's test."""
        comb, begins = combs.output.payload, moves & combs.output.valid
        place = self._place(m, begins)
        m.d.comb += combs.output.ready.eq(moves & place[:-1].all())
        teeth = []
        for first in comb.firsts:
            position = Signal(self._sum_bits + self._index_bits, reset_less=True)
            with m.If(begins):
                further = position + comb.total.shift_left(self._lane_bits)
                m.d.sync += position.eq(Mux(place[:-1].any(), further, first))
            teeth.append(position[self._index_bits :])
        valid = register(m, combs.output.valid, moves, reset=True)
        return valid, register(m, place, moves), register(m, comb.degenerate, moves), teeth

    def _pivots(
        self,
        m: Module,
        bit: int,
        ends: list[Value],
        summed: Value,
        summed_place: Value,
        searched_set: Value,
        found: list[Value],
    ) -> list[Value]:
        """For each lane, the running sum that decides this bit, given the higher bits `found`.

        It is that of the last particle with a 0 in this bit. So each sum serves one bit only,
        and each stage has a memory of its own.
        """
        skipped = max(bit + 1 - self._lane_bits, 0)  # the memory keeps one of 2**skipped groups
        row = ends[-1:] if skipped else ends[(1 << bit) - 1 :: 2 << bit]
        address = summed_place[skipped:]
        layout = data.ArrayLayout(self._sum_bits, len(row))
        pivots = memory.Memory(shape=layout, depth=1 << len(address), init=[])
        m.submodules[f"pivots{bit}"] = pivots
        write = pivots.write_port()
        is_kept = summed_place[:skipped] == (1 << skipped) - 1 >> 1
        m.d.comb += [write.en.eq(summed & is_kept), write.addr.eq(address), write.data.eq(Cat(row))]
        chosen, row_bits = [], exact_log2(len(row))
        for higher in found:
            read = pivots.read_port(domain="comb")
            m.d.comb += read.addr.eq(Cat(higher[row_bits:], searched_set))
            chosen.append(select(list(read.data), higher[:row_bits]))
        return chosen
