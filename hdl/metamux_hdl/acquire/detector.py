"""Finding frames in a stream of samples."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire import detector as model
from metamux_models.acquire.training import EDGE_BIT
from metamux_models.design import design
from metamux_models.frame import PILOT_PERIOD
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.loading import table_writes
from ..lib.pipeline import count_ones, delay, named, register, transferred
from ..streams import rails, tap_write

CYCLES_PER_SAMPLE = 4
_WORD_CHIPS = PILOT_PERIOD // CYCLES_PER_SAMPLE
_SCORE_BITS = 9


class Detector(wiring.Component):
    """Says of each sample whether it declares a frame, as `metamux_models.acquire.detector` does.

    A sample every CYCLES_PER_SAMPLE cycles, answered a fixed time later; no multipliers.
    """

    def __init__(self, link: Link) -> None:
        self._template = (design(link, modem=True).tables[Table.TEMPLATE] & EDGE_BIT).tolist()
        super().__init__(
            {
                "samples": In(stream.Signature(rails(16))),
                "declared": Out(stream.Signature(1, always_ready=True)),
                "taps": In(stream.Signature(tap_write(link))),
                "frame_samples": In(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        accepted, resting = transferred(self.samples), Signal(CYCLES_PER_SAMPLE - 1)
        m.d.sync += resting.eq(Mux(accepted, -1, resting[1:]))
        m.d.comb += self.samples.ready.eq(~resting[0])

        arrived, samples = register(m, accepted, reset=True), register(m, self.samples.payload)
        signs = [_edge_is_negative(m, rail, arrived) for rail in samples]
        score, scored = self._correlate(m, signs, delay(m, arrived, 3, reset=True))

        m.submodules.earlier = earlier = memory.Memory(
            shape=len(score), depth=model.PERIOD_SAMPLES, init=[]
        )
        place = Signal(range(model.PERIOD_SAMPLES))
        write, read = earlier.write_port(), earlier.read_port()
        m.d.comb += [write.addr.eq(place), write.data.eq(score), write.en.eq(scored)]
        m.d.comb += read.addr.eq(place)
        m.d.sync += place.eq(place + scored)

        m.submodules.peaks = peaks = _PeakSearch()
        m.d.sync += [peaks.scores.payload.eq(score + register(m, read.data))]
        m.d.sync += peaks.scores.valid.eq(scored)
        m.d.comb += peaks.frame_samples.eq(self.frame_samples)
        wiring.connect(m, peaks.declared, wiring.flipped(self.declared))
        return m

    def _correlate(self, m: Module, signs: list[Value], begins: Value) -> tuple[Value, Value]:
        """One period's score. Signs circle through a ring of words, one word a cycle and twice
        round for each chip, so even and odd samples keep apart by themselves."""
        word_number, turning = Signal(range(CYCLES_PER_SAMPLE)), Signal()
        m.d.sync += turning.eq(begins | turning & ~word_number.all())
        m.d.sync += word_number.eq(word_number + turning)
        template = self._template_word(m, word_number)

        distances = []
        for sign in signs:
            ring = [Signal(_WORD_CHIPS, reset_less=True) for _ in range(2 * CYCLES_PER_SAMPLE)]
            carry = register(m, Mux(begins, sign, ring[-1][-1]))
            with m.If(turning):
                m.d.sync += Cat(ring).eq(Cat(carry, ring[-1][:-1], *ring[:-1]))
            differences = named(m, ring[0] ^ template)
            starts = range(0, _WORD_CHIPS, model.SEGMENT_CHIPS)
            distances.append([_distance(m, differences[n:][: model.SEGMENT_CHIPS]) for n in starts])
        magnitudes = []
        for i, q in zip(*distances, strict=True):
            larger, smaller = register(m, Mux(i > q, i, q)), register(m, Mux(i > q, q, i))
            magnitudes.append(register(m, larger + smaller[1:]))

        total = Signal(_SCORE_BITS - 1, reset_less=True)
        first_word = delay(m, begins, 8, reset=True)
        m.d.sync += total.eq(Mux(first_word, 0, total) + register(m, sum(magnitudes)))
        return total, delay(m, first_word, CYCLES_PER_SAMPLE, reset=True)

    def _template_word(self, m: Module, number: Value) -> Value:
        """The template's bits for a word, newest chip lowest, one cycle later."""
        bits = "".join(map(str, self._template))
        words = [int(bits[n : n + _WORD_CHIPS], 2) for n in range(0, PILOT_PERIOD, _WORD_CHIPS)]
        m.submodules.template = template = memory.Memory(
            shape=_WORD_CHIPS, depth=len(words), init=words, attrs={"ram_style": "distributed"}
        )
        strobe, entry = table_writes(m, self.taps, Table.TEMPLATE, PILOT_PERIOD)
        gathered = Signal(_WORD_CHIPS, reset_less=True)
        with m.If(strobe):
            m.d.sync += gathered.eq(Cat((entry.value & EDGE_BIT).any(), gathered))
        write, read = template.write_port(), template.read_port()
        m.d.comb += [
            self.taps.ready.eq(1),
            write.en.eq(register(m, strobe, reset=True)),
            write.addr.eq(register(m, entry.index[(_WORD_CHIPS - 1).bit_length() :])),
            write.data.eq(gathered),
            read.addr.eq(~number),
        ]
        return read.data


def _edge_is_negative(m: Module, sample: Value, arrived: Value) -> Value:
    """The sign of the second difference, three cycles later."""
    smooth = register(m, sample + register(m, sample, arrived))
    smoothed = register(m, arrived, reset=True)
    slope = register(m, smooth - delay(m, smooth, 2, smoothed))
    sloped = register(m, smoothed, reset=True)
    return register(m, slope < delay(m, slope, 2, sloped))


def _distance(m: Module, differences: Value) -> Value:
    """How far the count of ones is from half, three cycles later."""
    digits = count_ones(m, [named(m, differences[n : n + 4]) for n in range(0, 32, 4)])
    counts = [register(m, Cat(digit[n] for digit in digits)) for n in range(4)]
    ones = register(m, (counts[0] + counts[1]) + (counts[2] + counts[3]))
    half = model.SEGMENT_CHIPS // 2
    return register(m, Mux(ones < half, half - ones, ones - half)[:5])


class _PeakSearch(wiring.Component):
    """Scores come at least three cycles apart, so every comparison can be registered."""

    scores: In(stream.Signature(_SCORE_BITS, always_ready=True))
    declared: Out(stream.Signature(1, always_ready=True))
    frame_samples: In(16)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak, raised = Signal(_SCORE_BITS), Signal(_SCORE_BITS)
        # Samples to go, after the present one.
        waiting = Signal(range(model.WARM_UP_SAMPLES + 1), init=model.WARM_UP_SAMPLES)
        wary = Signal.like(self.frame_samples)
        has_peak, due, is_wary = (
            register(m, flag) for flag in (peak != 0, waiting == 0, wary != 0)
        )
        score = self.scores.payload
        stands_out = (score > model.THRESHOLD) & (score > peak) & (~is_wary | (score > raised))
        stands_out, score = register(m, stands_out), register(m, score)

        decides = register(m, self.scores.valid, reset=True)
        m.d.sync += [self.declared.valid.eq(decides), self.declared.payload.eq(has_peak & due)]
        with m.If(decides):
            m.d.sync += [waiting.eq(waiting - ~due), wary.eq(wary - is_wary)]
            with m.If(has_peak & due):
                m.d.sync += [
                    peak.eq(0),
                    raised.eq(peak - peak[2:]),
                    waiting.eq(model.HOLD_OFF_SAMPLES - 1),
                    wary.eq(self.frame_samples - (model.WARY_MARGIN + 1)),
                ]
            with m.Elif(stands_out & (has_peak | due)):
                m.d.sync += [peak.eq(score), waiting.eq(model.PEAK_SAMPLES - 1)]
        return m
