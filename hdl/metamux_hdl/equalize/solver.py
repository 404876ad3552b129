"""The equalizer that undoes a known response."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.timing import EQUALIZER_TAPS, RESPONSE_TAPS
from metamux_models.equalize import solver as model

from ..lib.fixed import complex_product, saturate
from ..lib.pipeline import delay, register, select
from ..streams import rails
from .estimator import response_tap

weight_write = data.StructLayout({"data": rails(model.WORD_BITS), "index": range(EQUALIZER_TAPS)})
_STORED = rails(model.WORD_BITS + model.RESPONSE_DROP)
_SUM_BITS = 2 * model.WORD_BITS + 6
# One pass over the response: a cycle for each tap, and the rest for the pipeline to empty.
_PASS_CYCLES = EQUALIZER_TAPS
_IN_LUTS = {"ram_style": "distributed"}


class Solver(wiring.Component):
    """`metamux_models.equalize.solver.solve`, in about 14,300 cycles, with four multipliers.

    It starts when the response's last tap arrives. Every change of a weight is shown on `weights`,
    so the equalizer's copy is final, as is `gain`, when `done` pulses.
    """

    response: In(stream.Signature(response_tap, always_ready=True))
    weights: Out(stream.Signature(weight_write, always_ready=True))
    gain: Out(range(model.MAX_GAIN + 1))
    done: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.schedule = schedule = _Schedule()
        arriving = self.response.payload
        m.d.comb += [
            schedule.begins.eq(self.response.valid & (arriving.index == RESPONSE_TAPS - 1)),
            self.gain.eq(schedule.gain),
            self.done.eq(schedule.done),
        ]
        tap, measuring, summing = schedule.tap, schedule.measuring, schedule.summing
        index = schedule.row.shift_left(1) - tap
        in_range = register(m, index.as_unsigned() < EQUALIZER_TAPS)
        counts = register(m, tap < RESPONSE_TAPS) & (in_range | measuring)

        m.submodules.weights = weights = memory.Memory(
            shape=2 * model.WORD_BITS, depth=EQUALIZER_TAPS, init=[], attrs=_IN_LUTS
        )
        read = weights.read_port(domain="comb")
        m.d.comb += read.addr.eq(register(m, index))
        word, error = rails(model.WORD_BITS), Signal(rails(model.WORD_BITS), reset_less=True)
        scaled = self._scaled_response(m, schedule)
        factor = register(m, Mux(measuring, scaled, Mux(summing, read.data, error)))
        conjugate = register(m, ~summing)
        product = complex_product(m, word(factor), word(register(m, scaled)), conjugate)

        totals = [Signal(signed(_SUM_BITS), reset_less=True) for _ in range(2)]
        adds, clears = delay(m, counts, 3), register(m, tap == 0)
        wanted = register(m, Mux(schedule.row == model.MAIN_ROW, model.TARGET, 0))
        for total, part, miss in zip(totals, product, error, strict=True):
            with m.If(clears):
                m.d.sync += total.eq(0)
            with m.Elif(adds):
                m.d.sync += total.eq(total + part)
            difference = register(m, wanted - total.shift_right(model.SUM_SHIFT))
            with m.If(summing):
                m.d.sync += miss.eq(saturate(difference, model.WORD_BITS))
        m.d.sync += schedule.loud_enough.eq(totals[0][model.ENERGY_BITS - 1 :].any())
        edges = register(m, Cat(totals[0] >= edge for edge in model.STEP_EDGES))
        octave = register(m, sum(edges), measuring)

        before, moved = word(delay(m, read.data, 4)), []
        for weight, part in zip(before, product, strict=True):
            least = model.ENERGY_BITS - 1 - model.SUM_SHIFT
            # One more bit, to round with.
            move = register(m, select([part.shift_right(least - 1 + n) for n in range(4)], octave))
            total = register(m, (Cat(1, weight).as_signed() + move).shift_right(1))
            moved.append(saturate(total, model.WORD_BITS))
        change = self.weights.payload
        m.d.sync += [
            self.weights.valid.eq(measuring | schedule.updating & delay(m, counts, 5)),
            change.index.eq(Mux(measuring, tap, delay(m, read.addr, 5))),
            change.data.eq(Mux(measuring, 0, Cat(moved))),
        ]
        write = weights.write_port()
        m.d.comb += [write.en.eq(self.weights.valid), write.addr.eq(change.index)]
        m.d.comb += write.data.eq(change.data)
        return m

    def _scaled_response(self, m: Module, schedule: "_Schedule") -> Value:
        """The tap of a cycle ago. Each measuring pass after the first doubles it in place."""
        m.submodules.response = response = memory.Memory(
            shape=_STORED.size, depth=_PASS_CYCLES, init=[], attrs=_IN_LUTS
        )
        read, write, arriving = response.read_port(), response.write_port(), self.response.payload
        doubles = schedule.measuring & (schedule.gain != 0)
        parts = [
            Mux(register(m, doubles), saturate(part.shift_left(1), len(part)), part)
            for part in _STORED(read.data)
        ]
        m.d.comb += read.addr.eq(schedule.tap)
        with m.If(self.response.valid):
            m.d.comb += [write.en.eq(1), write.addr.eq(arriving.index)]
            m.d.comb += (a.eq(b) for a, b in zip(_STORED(write.data), arriving.data, strict=True))
        earlier_tap, doubled = register(m, schedule.tap), register(m, doubles, reset=True)
        with m.If(~self.response.valid):
            m.d.comb += [
                write.en.eq(doubled),
                write.addr.eq(earlier_tap),
                write.data.eq(Cat(parts)),
            ]
        return Cat(part[model.RESPONSE_DROP :] for part in parts)


class _Schedule(wiring.Component):
    """Passes that measure the energy at each gain, then a sum and an update for each row."""

    begins: In(1)
    loud_enough: In(1)
    tap: Out(range(_PASS_CYCLES))
    row: Out(range(model.FIRST_ROW + model.ROWS))
    gain: Out(range(model.MAX_GAIN + 1))
    measuring: Out(1)
    summing: Out(1)
    updating: Out(1)
    done: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sweep, pass_ends = Signal(range(model.SWEEPS)), register(m, self.tap == _PASS_CYCLES - 2)
        last_row = register(m, self.row == model.FIRST_ROW + model.ROWS - 1)
        finished = register(m, last_row & (sweep == model.SWEEPS - 1))
        m.d.sync += [self.tap.eq(self.tap + 1), self.done.eq(pass_ends & self.updating & finished)]
        with m.If(self.begins):
            m.d.sync += [self.tap.eq(0), self.gain.eq(0), self.measuring.eq(1)]
            m.d.sync += [self.row.eq(model.FIRST_ROW), sweep.eq(0), pass_ends.eq(0)]
        with m.Elif(pass_ends & self.measuring):
            with m.If(self.loud_enough | (self.gain == model.MAX_GAIN)):
                m.d.sync += [self.measuring.eq(0), self.summing.eq(1)]
            with m.Else():
                m.d.sync += self.gain.eq(self.gain + 1)
        with m.Elif(pass_ends & self.summing):
            m.d.sync += [self.summing.eq(0), self.updating.eq(1)]
        with m.Elif(pass_ends & self.updating):
            m.d.sync += [
                self.updating.eq(0),
                self.summing.eq(~finished),
                self.row.eq(Mux(last_row, model.FIRST_ROW, self.row + 1)),
                sweep.eq(sweep + last_row),
            ]
        return m
