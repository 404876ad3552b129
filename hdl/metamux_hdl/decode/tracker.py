"""Decision-directed tracking of gain, phase and image, and the timing error."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.decode import tracker as model
from metamux_models.formats import TRACKING_DELAY, TRACKING_SHIFT_BITS, Formats
from metamux_models.settings import Link

from ..lib.fixed import add_or_subtract, add_rounded, doubled, halved, saturate
from ..lib.pipeline import Queue, Stages, delay, named, register, transferred
from ..streams import framed, rails

_ENTRIES = ("ii", "iq", "qi", "qq")  # of the matrix, by row and column
_SLOPE_CHIPS = 2  # between the samples on either side of one


class Tracker(wiring.Component):
    """Corrects each sample by a matrix, as `metamux_models.decode.tracker` defines it.

    Each corrected sample must be answered by a residual, four or more cycles after the one before.
    The sample TRACKING_DELAY later waits for that answer, so results do not depend on stalls. Each
    residual also gives one of `timing_errors`, and `done` follows the last. Four multipliers;
    latency 4; a sample every 5 cycles at most. Corrected samples wrap, as the particles' sums do.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._formats = link, Formats(link)
        samples = stream.Signature(framed(rails(self._formats.filtered_bits)))
        bits = self._formats.residual_bits
        # Only a sample's order against its residual matters, and against the one two chips before.
        self._waiting = data.StructLayout({"data": rails(bits + 1), "falls": 2, "has_slope": 1})
        super().__init__(
            {
                "filtered": In(samples),
                "corrected": Out(samples),
                "residuals": In(stream.Signature(framed(rails(link.tap_bits)), always_ready=True)),
                "timing_errors": Out(stream.Signature(signed(bits + 2), always_ready=True)),
                "shift": In(TRACKING_SHIFT_BITS),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        formats, depth = self._formats, TRACKING_DELAY + 1
        matrix = data.ArrayLayout(rails(self._link.tap_bits), 2)
        corrections = Queue(matrix, depth)
        m.submodules.corrections = ResetInserter(self.done)(corrections)
        m.submodules.unanswered = unanswered = Queue(self._waiting, depth)

        head_start = Signal(range(TRACKING_DELAY + 1), init=TRACKING_DELAY)
        working = Signal()
        draining = Signal()
        uncorrected, accepted = head_start != 0, transferred(self.filtered)
        m.d.comb += [
            self.filtered.ready.eq(~working & ~draining & (uncorrected | corrections.output.valid)),
            corrections.output.ready.eq(accepted & ~uncorrected),
        ]
        sample = register(m, self.filtered.payload, ~working)
        rows = register(m, Mux(uncorrected, 0, corrections.output.payload), ~working, name="rows")
        cut = [rail.shift_right(model.SAMPLE_DROP) for rail in sample.data]
        shift = formats.correction_fraction_bits - model.CORRECTION_DROP - model.SAMPLE_DROP
        arrived = register(m, accepted, reset=True, name="arrived")
        waiting, multiplying = unanswered.input.payload, Stages(m, multiplied=arrived)
        pairs = (pair for row in matrix(rows) for pair in zip(row, cut, strict=True))
        ii, iq, qi, qq = multiplying.step((entry * rail for entry, rail in pairs), "product")
        changes = multiplying.step([ii + iq, qi + qq], "change")
        corrected_sample = Signal.like(sample.data, name="corrected_sample", reset_less=True)
        for rail, (value, change) in enumerate(zip(sample.data, changes, strict=True)):
            before = delay(m, value, _SLOPE_CHIPS, arrived, name=f"before{rail}")
            m.d.sync += [
                corrected_sample[rail].eq(add_rounded(value, change, shift)),
                waiting.data[rail].eq(saturate(value, formats.residual_bits + 1)),
                waiting.falls[rail].eq(value < before),
            ]
        m.d.comb += self.corrected.payload.eq(Cat(corrected_sample, sample.last))
        m.d.sync += [
            unanswered.input.valid.eq(arrived),
            waiting.has_slope.eq(head_start < TRACKING_DELAY - _SLOPE_CHIPS),
        ]

        with m.If(multiplying.flags["multiplied"]):
            m.d.sync += self.corrected.valid.eq(1)
        with m.If(transferred(self.corrected)):
            m.d.sync += [self.corrected.valid.eq(0), working.eq(0), draining.eq(sample.last)]
        with m.If(accepted):
            m.d.sync += [working.eq(1), head_start.eq(head_start - uncorrected)]
        with m.If(self.done):
            m.d.sync += [draining.eq(0), head_start.eq(TRACKING_DELAY)]

        answer = self.residuals.payload
        stages = Stages(m, valid=self.residuals.valid, last=answer.last)
        errors = stages.step(saturate(rail, formats.residual_bits) for rail in answer.data)
        m.d.comb += unanswered.output.ready.eq(stages.flags["valid"])
        self._time(m, stages.flags["valid"], errors, unanswered.output.payload)
        self._update(
            m, *self._slopes(m, stages, errors, unanswered.output.payload.data), corrections
        )
        return m

    def _time(self, m: Module, valid: Value, errors: Sequence[Value], sample: data.View) -> None:
        i, q = (register(m, error, valid, name=f"earlier{n}") for n, error in enumerate(errors))
        stages = Stages(m, timed=valid)
        terms = [Mux(sample.falls[0], -i, i), q, sample.falls[1], sample.has_slope]
        late_i, q, falls, has_slope = stages.step(terms, "late")
        (late,) = stages.step([Mux(has_slope, add_or_subtract(late_i, q, falls), 0)], "lateness")
        m.d.comb += [
            self.timing_errors.valid.eq(stages.flags["timed"]),
            self.timing_errors.payload.eq(late),
        ]

    def _slopes(
        self, m: Module, answer: Stages, errors: list[Value], samples: data.View
    ) -> tuple[Stages, Value]:
        """Of the matrix's entries, one a cycle: three times the error of the entry's row by the
        sign of its column, plus or minus the same for the opposite entry."""
        valid = answer.flags["valid"]
        i, q = (register(m, error, valid, name=f"held_error{n}") for n, error in enumerate(errors))
        below = register(m, Cat(a < b for a, b in zip(samples, errors, strict=True)), valid)
        last = register(m, answer.flags["last"], valid)
        entry = Signal(len(_ENTRIES))  # a bit for each
        m.d.sync += entry.eq(Cat(valid, entry))
        at = dict(zip(_ENTRIES, entry, strict=True))
        row, column, is_crossed = at["qi"] | at["qq"], at["iq"] | at["qq"], at["iq"] | at["qi"]

        stages = Stages(m, valid=entry.any(), last=last & at["qq"], **at)
        signs = [below.bit_select(column, 1), below.bit_select(~column, 1) ^ is_crossed]
        own, opposite, *signs = stages.step([Mux(row, q, i), Mux(row, i, q), *signs], "chosen")
        terms = [Mux(signs[1], -opposite, opposite), own + doubled(own), signs[0]]
        (slope,) = stages.step([add_or_subtract(*stages.step(terms, "term"))], "slope")
        return stages, slope

    def _update(self, m: Module, stages: Stages, slope: Value, corrections: Queue) -> None:
        bits = self._formats.correction_fraction_bits + 2
        (move,) = stages.step([halved(slope << self.shift)], "move")
        drift = Signal(signed(bits - 1 - model.DRIFT_RANGE_SHIFT + model.DRIFT_SHIFT))
        is_iq, is_qi = stages.flags["iq"], stages.flags["qi"]
        turn = Mux(is_iq | is_qi, drift.shift_right(model.DRIFT_SHIFT), 0)
        terms = [add_or_subtract(move, turn, is_iq), move - register(m, move, name="move_before")]
        turned, turning = stages.step(terms, "turned")

        # The entries go round a ring, in which the newest is not yet saturated.
        totals = Signal(data.ArrayLayout(signed(bits), len(_ENTRIES) - 1))
        newest = Signal((totals[0] - turned).shape())
        matrix = [*totals, named(m, saturate(newest, bits), "limited")]
        with m.If(stages.flags["valid"]):
            m.d.sync += [totals.eq(Cat(matrix[1:])), newest.eq(totals[0] - turned)]
        (drifted,) = stages.step([drift + turning], "drifted")
        with m.If(stages.flags["qi"]):
            m.d.sync += drift.eq(saturate(drifted, len(drift)))
        m.d.comb += [
            corrections.input.valid.eq(stages.flags["qq"]),
            corrections.input.payload.eq(Cat(part[model.CORRECTION_DROP :] for part in matrix)),
        ]
        m.d.sync += self.done.eq(stages.flags["last"])
        with m.If(self.done):
            m.d.sync += [totals.eq(0), newest.eq(0), drift.eq(0)]
