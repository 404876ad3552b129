"""How well the latest period of signs matches the pilots'."""

from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.acquire.detector import SEGMENT_CHIPS
from metamux_models.acquire.training import EDGE_BIT, ENVELOPE_BIT
from metamux_models.design import design
from metamux_models.frame import PILOT_PERIOD, SAMPLES_PER_CHIP
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import halved
from ..lib.loading import table_writes
from ..lib.pipeline import Stages, count_ones, delay, named, pair_sums, register
from ..rates import sample_cycles
from ..streams import tap_write

PERIOD_SCORE_BITS = 8


class Correlator(wiring.Component):
    """The period's score of `metamux_models.acquire.detector`, for signs of I, Q and the envelope.

    Signs must come `sample_cycles(link)` or more cycles apart. A period is cut into as many words,
    and one is compared in each cycle.
    """

    def __init__(self, link: Link) -> None:
        self._template = design(link, modem=True).tables[Table.TEMPLATE].tolist()
        self._words = sample_cycles(link)
        self._word_chips = PILOT_PERIOD // self._words
        super().__init__(
            {
                "signs": In(stream.Signature(3, always_ready=True)),
                "scores": Out(stream.Signature(PERIOD_SCORE_BITS, always_ready=True)),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        number = Signal(range(self._words))  # of the word, from the newest
        turning = Signal()
        m.d.sync += turning.eq(self.signs.valid | turning & ~number.all())
        m.d.sync += number.eq(number + turning)
        stages = Stages(m, first=number == 0, last=turning & number.all())
        i, q, envelope = (self._circulate(m, sign, turning) for sign in self.signs.payload)
        edges, shape = self._template_words(m, number)
        stages.step()  # both take a cycle

        words = [named(m, word, "differences") for word in (i ^ edges, q ^ edges, envelope ^ shape)]
        ones = _count_segments(m, stages, words)
        segments = len(ones) // len(words)
        # From here on, the envelope's count stands behind the rails' values in each stage.
        half = SEGMENT_CHIPS // 2
        from_half = [Mux(n < half, half - n, n - half)[: half.bit_length()] for n in ones]
        distances = stages.step([*from_half[: 2 * segments], *pair_sums(ones[2 * segments :])])
        pairs = list(zip(distances[:segments], distances[segments : 2 * segments], strict=True))
        half_smaller = [halved(Mux(a > b, b, a)) for a, b in pairs]
        larger = [Mux(a > b, a, b) for a, b in pairs]
        parts = stages.step([*larger, *half_smaller, *pair_sums(distances[2 * segments :])])
        magnitudes, misses = parts[: 2 * segments], parts[2 * segments :]
        while len(magnitudes) > 1:
            sums = stages.step([*pair_sums(magnitudes), *pair_sums(misses)])
            magnitudes, misses = sums[: len(magnitudes) // 2], sums[len(magnitudes) // 2 :]

        total = Signal(PERIOD_SCORE_BITS, reset_less=True)
        matches = Signal(signed(PERIOD_SCORE_BITS + 1), reset_less=True)  # beyond half
        m.d.sync += [
            total.eq(Mux(stages.flags["first"], 0, total) + magnitudes[0]),
            matches.eq(Mux(stages.flags["first"], PILOT_PERIOD // 2, matches) - misses[0]),
        ]
        stages.step()
        by_rails, by_envelope = stages.step([total, matches + halved(matches)], "scores")
        higher = Mux(by_envelope > by_rails, by_envelope[: len(total)], by_rails)
        (score,) = stages.step([higher], "score")
        m.d.comb += [self.scores.payload.eq(score), self.scores.valid.eq(stages.flags["last"])]
        return m

    def _circulate(self, m: Module, sign: Value, turning: Value) -> Value:
        """A word of signs, newest lowest. They circle through a ring, and move up a place on each
        round. It holds both of a chip's samples, so even and odd ones keep apart by themselves."""
        newest = Signal(self._word_chips, reset_less=True)
        leaving = delay(m, newest, SAMPLES_PER_CHIP * self._words - 1, turning)
        carry = register(m, Mux(self.signs.valid, sign, leaving[-1]))
        with m.If(turning):
            m.d.sync += newest.eq(Cat(carry, leaving))
        return newest

    def _template_words(self, m: Module, number: Value) -> list[Value]:
        """The template's signs for the rails and for the envelope, one cycle later."""
        chips = self._word_chips
        strobe, entry = table_writes(m, self.taps, Table.TEMPLATE, PILOT_PERIOD)
        writes = register(m, strobe, reset=True)
        place = register(m, entry.index[exact_log2(chips) :])
        m.d.comb += self.taps.ready.eq(1)
        words = []
        for name, mask in (("edges", EDGE_BIT), ("envelope", ENVELOPE_BIT)):
            bits = "".join("01"[value & mask > 0] for value in self._template)
            initial = [int(bits[n : n + chips], 2) for n in range(0, PILOT_PERIOD, chips)]
            gathered = Signal(chips, init=initial[-1], reset_less=True, name=f"gathered_{name}")
            with m.If(strobe):
                m.d.sync += gathered.eq(Cat((entry.value & mask).any(), gathered))
            if self._words == 1:
                words.append(gathered.as_unsigned())
                continue
            m.submodules[name] = template = memory.Memory(
                shape=chips, depth=self._words, init=initial, attrs={"ram_style": "distributed"}
            )
            write = template.write_port()
            read = template.read_port()
            m.d.comb += [write.en.eq(writes), write.addr.eq(place), write.data.eq(gathered)]
            m.d.comb += read.addr.eq(~number)
            words.append(read.data)
        odd_chips = Const(int("01" * (chips // 2), 2), chips)
        return [words[0], words[1] ^ odd_chips]


def _count_segments(m: Module, stages: Stages, words: list[Value]) -> list[Value]:
    """The ones in each segment, by way of those in each byte.

    All bytes of a word are counted at once, which simulates far faster than bit by bit. Synthesis
    drops the bits that are always zero.
    """
    lowest_bits = Const(1, 8).replicate(len(words[0]) // 8)
    packed = []
    for word in words:
        digits = count_ones(m, [named(m, word[n:] & lowest_bits, "row") for n in range(8)])
        placed = (digit.shift_left(place) for place, digit in enumerate(digits))
        packed.append(reduce(or_, placed)[: len(word)])
    in_bytes = stages.step(packed)
    counts = [word[start : start + 4] for word in in_bytes for start in range(0, len(word), 8)]
    while len(counts) * SEGMENT_CHIPS > len(words) * len(words[0]):
        counts = pair_sums(counts)
    return stages.step(counts, "ones")
