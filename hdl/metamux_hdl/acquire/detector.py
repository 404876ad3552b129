"""Finding frames in a stream of samples."""

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire import detector as model
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.settings import Link

from ..lib.banks import READ_LATENCY
from ..lib.fixed import halved
from ..lib.pipeline import Stages, delay, register, transferred
from ..rates import sample_cycles
from ..streams import rails, tap_write
from .correlator import PERIOD_SCORE_BITS, Correlator

_SCORE_BITS = PERIOD_SCORE_BITS + 1
_RAISED_LESS_SHIFT = 2  # after a frame, the threshold is its peak less a quarter


class Detector(wiring.Component):
    """Says of each sample whether it declares a frame, as `metamux_models.acquire.detector` does.

    A sample every `cycles_per_sample` cycles, answered a fixed time later; two multipliers.
    """

    def __init__(self, link: Link) -> None:
        self._link, self.cycles_per_sample = link, sample_cycles(link)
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
        accepted = transferred(self.samples)
        resting = Signal(self.cycles_per_sample - 1)
        m.d.sync += resting.eq(Mux(accepted, -1, resting[1:]))
        m.d.comb += self.samples.ready.eq(~resting[:1].any())

        m.submodules.correlator = correlator = Correlator(self._link)
        wiring.connect(m, wiring.flipped(self.taps), correlator.taps)
        stages = Stages(m, valid=accepted)
        for sign, negative in zip(correlator.signs.payload, self._signs(m, stages), strict=True):
            m.d.comb += sign.eq(negative)
        m.d.comb += correlator.signs.valid.eq(stages.flags["valid"])

        m.submodules.peaks = peaks = _PeakSearch()
        period, scored = correlator.scores.payload, correlator.scores.valid
        m.d.sync += [
            peaks.scores.payload.eq(period + _a_period_ago(m, period, scored)),
            peaks.scores.valid.eq(scored),
        ]
        m.d.comb += peaks.frame_samples.eq(self.frame_samples)
        wiring.connect(m, peaks.declared, wiring.flipped(self.declared))
        return m

    def _signs(self, m: Module, stages: Stages) -> list[Value]:
        """Whether the second differences of I, Q and the envelope are negative."""

        def before(value: Value, samples: int) -> Value:
            return delay(m, value, samples, stages.flags["valid"])

        def slope(value: Value) -> Value:
            return value - before(value, SAMPLES_PER_CHIP)

        def falls(value: Value) -> Value:
            return value < before(value, SAMPLES_PER_CHIP)

        arrived = stages.step(self.samples.payload)
        smooth = stages.step([rail + before(rail, 1) for rail in arrived])
        halves = [halved(rail) for rail in smooth]
        i, q, *squares = stages.step([*map(slope, smooth), *(x * x for x in halves)], "of_smooth")
        *signs, power = stages.step(
            [falls(i), falls(q), (squares[0] + squares[1])[:32]], "signs_and_power"
        )
        *signs, rise = stages.step([*signs, slope(power)], "signs_and_rise")
        return stages.step([*signs, falls(rise)], "signs")


def _a_period_ago(m: Module, score: Value, scored: Value) -> Value:
    m.submodules.earlier = earlier = memory.Memory(
        shape=len(score), depth=model.PERIOD_SAMPLES, init=[]
    )
    place = Signal(range(model.PERIOD_SAMPLES))
    ahead = Signal(range(model.PERIOD_SAMPLES), init=READ_LATENCY)
    write = earlier.write_port()
    read = earlier.read_port()
    m.d.comb += [write.addr.eq(place), write.data.eq(score), write.en.eq(scored)]
    m.d.comb += [read.addr.eq(ahead), read.en.eq(scored)]
    with m.If(scored):
        m.d.sync += [place.eq(place + 1), ahead.eq(ahead + 1)]
    return delay(m, read.data, READ_LATENCY - 1, scored, name="earlier_score")


class _PeakSearch(wiring.Component):
    """A score may come in every cycle. The timers run down to -1, so that their signs are flags."""

    scores: In(stream.Signature(_SCORE_BITS, always_ready=True))
    declared: Out(stream.Signature(1, always_ready=True))
    frame_samples: In(16)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        peak = Signal(_SCORE_BITS)
        has_peak = Signal()
        raised = Signal(_SCORE_BITS)
        waiting = Signal(range(-1, model.WARM_UP_SAMPLES), init=model.WARM_UP_SAMPLES - 1)
        wary = Signal(signed(len(self.frame_samples) + 1), init=-1)
        due, is_wary = waiting[-1], ~wary[-1]
        wary_samples = register(m, self.frame_samples - model.WARY_MARGIN - 2)

        # `raised` changes only as a hold-off begins, so it can be compared a cycle ahead.
        over_threshold = register(m, self.scores.payload > model.THRESHOLD)
        over_raised = register(m, self.scores.payload > raised)
        score = register(m, self.scores.payload)
        decides = register(m, self.scores.valid, reset=True)
        stands_out = over_threshold & (score > peak) & (over_raised | ~is_wary)

        m.d.sync += [self.declared.valid.eq(decides), self.declared.payload.eq(has_peak & due)]
        with m.If(decides):
            with m.If(~due):
                m.d.sync += waiting.eq(waiting - 1)
            with m.If(is_wary):
                m.d.sync += wary.eq(wary - 1)
            with m.If(has_peak & due):
                m.d.sync += [
                    peak.eq(0),
                    has_peak.eq(0),
                    raised.eq(peak - peak.shift_right(_RAISED_LESS_SHIFT)),
                    waiting.eq(model.HOLD_OFF_SAMPLES - 2),
                    wary.eq(wary_samples),
                ]
            with m.Elif(stands_out & (has_peak | due)):
                m.d.sync += [peak.eq(score), has_peak.eq(1), waiting.eq(model.PEAK_SAMPLES - 2)]
        return m
