"""From one sample a chip to two, through a root-raised-cosine filter."""

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.transmit.interpolator import SHIFT, TAP_BITS, TAPS, interpolator_taps

from ..lib.fixed import add_or_subtract, saturate, wrap
from ..lib.folding import Folding
from ..lib.pipeline import Stages, pair_sums, register, select
from ..streams import framed, rails

_SAMPLE_BITS = 16
_CHIPS = TAPS // 2  # that a sample depends on
_PAIRS = _CHIPS // 2
_EARLY_TAPS = interpolator_taps()[::2].tolist()
# Of twice a sample, before it is rounded.
_TOTAL_BITS = _SAMPLE_BITS + (2 * sum(map(abs, _EARLY_TAPS))).bit_length()


class Interpolator(wiring.Component):
    """Rounds, and saturates at 16 bits. Takes a chip every `fold` cycles, which is 2, 4 or 8.

    The taps of a chip's late sample are those of its early one, backwards. So the two samples' sum
    is a symmetric filter and their difference an antisymmetric one, and each needs one product for
    a pair of chips: 32 / fold multipliers.
    """

    chips: In(stream.Signature(framed(rails(_SAMPLE_BITS))))
    samples: Out(stream.Signature(framed(rails(_SAMPLE_BITS))))

    def __init__(self, fold: int) -> None:
        self._fold = fold
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        clearing = Signal(init=1)
        folding = Folding(m, self.chips, self._fold, waits=clearing)
        last = register(m, self.chips.payload.last, self.chips.ready)
        stages = Stages(m, first=folding.first, done=folding.last, last=last)
        cells = range(0, _PAIRS, self._fold)
        pairs = self._pairs(m, folding, clearing, cells)
        step = stages.step([folding.step])

        read = stages.step([*step, *(rail for pair in pairs for chip in pair for rail in chip)])
        operands = []
        for number, cell in enumerate(cells):
            newer_i, newer_q, older_i, older_q = read[1 + 4 * number :][:4]
            both, apart = (select(_weights(cell, self._fold, sign), read[0]) for sign in (1, -1))
            operands += [newer_i + older_i, both, newer_q + older_q, both]
            operands += [newer_i - older_i, apart, newer_q - older_q, apart]
        factors = stages.step(operands)
        # Each cell has four terms: of the sums on I and Q, and of the differences.
        terms = stages.step([a * b for a, b in zip(factors[::2], factors[1::2], strict=True)])
        while len(terms) > 4:
            levels = zip(*(pair_sums(terms[kind::4]) for kind in range(4)), strict=True)
            terms = stages.step([wrap(term, _TOTAL_BITS) for level in levels for term in level])

        totals = []
        for kind, term in enumerate(terms):
            total = Signal(signed(_TOTAL_BITS), reset_less=True, name=f"total{kind}")
            rounding = Const(1 << SHIFT if kind < 2 else 0, total.shape())
            m.d.sync += total.eq(Mux(stages.flags["first"], rounding, total) + term)
            totals.append(total)
        stages.step()
        self._separate(m, folding, stages, totals)
        return m

    def _pairs(
        self, m: Module, folding: Folding, clearing: Signal, cells: range
    ) -> list[list[data.View]]:
        """For each cell, the two chips of the step before. After a reset they are silence."""
        newest = Signal(range(_CHIPS))
        with m.If(folding.takes | clearing):
            m.d.sync += newest.eq(newest + 1)
        with m.If(newest.all()):
            m.d.sync += clearing.eq(0)
        arrived = register(m, Mux(clearing, 0, self.chips.payload.data.as_value()))
        writes = register(m, folding.takes | clearing)
        pairs = []
        for cell in cells:
            m.submodules[f"chips{cell}"] = chips = memory.Memory(
                shape=rails(_SAMPLE_BITS), depth=_CHIPS, init=[], attrs={"ram_style": "distributed"}
            )
            write = chips.write_port()
            m.d.comb += [write.en.eq(writes), write.addr.eq(newest), write.data.eq(arrived)]
            age = cell | folding.step
            reads = [chips.read_port(domain="comb") for _ in range(2)]
            for read, place in zip(reads, (newest - age, newest + 1 + age), strict=True):
                m.d.comb += read.addr.eq(register(m, place[: len(newest)], name="place"))
            pairs.append([read.data for read in reads])
        return pairs

    def _separate(self, m: Module, folding: Folding, before: Stages, totals: list[Value]) -> None:
        """The early sample is half of the sum plus the difference; a cycle later, the late one."""
        done = before.flags["done"]
        held = [register(m, total, done, name="held_total") for total in totals]
        is_early = register(m, done, reset=True)
        is_late = register(m, is_early, reset=True)
        last = register(m, before.flags["last"], done) & is_late
        stages = Stages(m, valid=is_early | is_late, last=last)
        doubles = [add_or_subtract(held[rail], held[2 + rail], is_late) for rail in range(2)]
        wide = stages.step([wrap(each, _TOTAL_BITS).shift_right(SHIFT + 1) for each in doubles])
        sample = stages.step([saturate(each, _SAMPLE_BITS) for each in wide])

        latency = self._fold + before.latency + 2 + stages.latency
        results, _ = folding.deliver(self.samples, latency, each=2)
        m.d.comb += [
            results.valid.eq(stages.flags["valid"]),
            results.payload.last.eq(stages.flags["last"]),
            *(rail.eq(value) for rail, value in zip(results.payload.data, sample, strict=True)),
        ]


def _weights(first: int, count: int, sign: int) -> list[Value]:
    pairs = range(first, first + count)
    return [Const(_EARLY_TAPS[k] + sign * _EARLY_TAPS[-1 - k], signed(TAP_BITS)) for k in pairs]
