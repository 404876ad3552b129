"""Decision-directed tracking of gain and phase."""

from amaranth.hdl import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.formats import TRACKING_DELAY, TRACKING_SHIFT_BITS, Formats
from metamux_models.settings import Link

from ..lib.fixed import COMPLEX_PRODUCT_LATENCY, complex_product, saturate
from ..lib.pipeline import Queue, delay, register, transferred
from ..streams import framed, rails


class Tracker(wiring.Component):
    """Corrects each sample by a complex gain, as `metamux_models.decode.tracker` defines it.

    Each corrected sample must be answered by a residual. The sample TRACKING_DELAY later waits
    for that answer, so results do not depend on stalls. Four multipliers; latency 4; a sample
    every 5 cycles at most. Corrected samples wrap, as the particles' sums do.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._formats = link, Formats(link)
        samples = stream.Signature(framed(rails(self._formats.filtered_bits)))
        super().__init__(
            {
                "filtered": In(samples),
                "corrected": Out(samples),
                "residuals": In(stream.Signature(framed(rails(link.tap_bits)), always_ready=True)),
                "shift": In(TRACKING_SHIFT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        formats, depth = self._formats, TRACKING_DELAY + 1
        frame_done = Signal()
        corrections = Queue(rails(self._link.tap_bits), depth)
        m.submodules.corrections = ResetInserter(frame_done)(corrections)
        # Samples wait here for their residuals. Only their order against those matters.
        m.submodules.unanswered = unanswered = Queue(rails(formats.residual_bits + 1), depth)

        head_start = Signal(range(TRACKING_DELAY + 1), init=TRACKING_DELAY)
        working, draining, uncorrected = Signal(), Signal(), head_start != 0
        accepted = transferred(self.filtered)
        m.d.comb += [
            self.filtered.ready.eq(~working & ~draining & (uncorrected | corrections.output.valid)),
            corrections.output.ready.eq(accepted & ~uncorrected),
        ]
        sample = register(m, self.filtered.payload, ~working)
        gain = [register(m, Mux(uncorrected, 0, x), ~working) for x in corrections.output.payload]
        i, q = (rail.shift_right(2) for rail in sample.data)
        shift = formats.correction_fraction_bits - 8
        for rail, change in enumerate(complex_product(m, (i, q), (gain[0], gain[1]))):
            rounded = sample.data[rail] + change.shift_right(shift) + change[shift - 1]
            m.d.sync += self.corrected.payload.data[rail].eq(rounded)
            small = saturate(sample.data[rail], formats.residual_bits + 1)
            m.d.comb += unanswered.input.payload[rail].eq(small)
        m.d.comb += self.corrected.payload.last.eq(sample.last)
        m.d.sync += unanswered.input.valid.eq(accepted)

        with m.If(delay(m, accepted, COMPLEX_PRODUCT_LATENCY + 1, reset=True)):
            m.d.sync += self.corrected.valid.eq(1)
        with m.If(transferred(self.corrected)):
            m.d.sync += [self.corrected.valid.eq(0), working.eq(0), draining.eq(sample.last)]
        with m.If(accepted):
            m.d.sync += [working.eq(1), head_start.eq(head_start - uncorrected)]
        with m.If(frame_done):
            m.d.sync += [draining.eq(0), head_start.eq(TRACKING_DELAY)]

        self._update(m, unanswered, corrections, frame_done)
        return m

    def _update(self, m: Module, unanswered: Queue, corrections: Queue, frame_done: Value) -> None:
        formats, answer = self._formats, self.residuals.payload
        arrived = register(m, self.residuals.valid, reset=True)
        errors = [register(m, saturate(rail, formats.residual_bits)) for rail in answer.data]
        m.d.comb += unanswered.output.ready.eq(arrived)
        samples = unanswered.output.payload
        below_i, below_q = (register(m, z < e) for z, e in zip(samples, errors, strict=True))
        (plus_i, minus_i), (plus_q, minus_q) = ((register(m, e), register(m, -e)) for e in errors)
        slopes = (
            Mux(below_i, minus_i, plus_i) + Mux(below_q, minus_q, plus_q),
            Mux(below_i, minus_q, plus_q) - Mux(below_q, minus_i, plus_i),
        )
        moves = delay(m, arrived, 3, reset=True)
        bits = formats.correction_fraction_bits + 2
        totals = Signal(rails(bits))
        for part, slope in enumerate(slopes):
            move = register(m, register(m, slope) << self.shift)
            moved = register(m, totals[part] - move)
            limited = saturate(moved, bits)
            m.d.comb += corrections.input.payload[part].eq(limited.shift_right(6))
            with m.If(corrections.input.valid):
                m.d.sync += totals[part].eq(limited)
        m.d.sync += corrections.input.valid.eq(moves)
        m.d.sync += frame_done.eq(corrections.input.valid & delay(m, answer.last, 5))
        with m.If(frame_done):
            m.d.sync += totals.eq(0)
