"""The angle of a complex number."""

from amaranth.hdl import Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.formats import WORD_BITS
from metamux_models.train.angle import ANGLE_BITS, CORDIC_ANGLES, GUARD_BITS

from ..lib.fixed import add_or_subtract, halved
from ..lib.pipeline import register, select
from ..streams import rails

_BITS = WORD_BITS + GUARD_BITS + 2  # a corner of the square grows 2.3 times


class Angle(wiring.Component):
    """`metamux_models.train.angle.angle`, in under 200 cycles and with no multipliers."""

    vectors: In(stream.Signature(rails(WORD_BITS)))
    angles: Out(stream.Signature(signed(ANGLE_BITS), always_ready=True))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        total = self.angles.payload
        x = Signal(signed(_BITS), reset_less=True)
        y = Signal(signed(_BITS), reset_less=True)
        x_step = Signal.like(x)
        y_step = Signal.like(y)
        count = Signal(range(len(CORDIC_ANGLES)))
        shifts = Signal.like(count)  # one bit a cycle, since a barrel shifter is larger
        turn = register(m, select([Const(a, signed(ANGLE_BITS)) for a in CORDIC_ANGLES], count))

        with m.FSM():
            with m.State("idle"):
                real, imag = (part.shift_left(GUARD_BITS) for part in self.vectors.payload)
                m.d.comb += self.vectors.ready.eq(1)
                m.d.sync += [
                    x.eq(Mux(real[-1], -real, real)),
                    y.eq(Mux(real[-1], -imag, imag)),
                    total.eq(real[-1] << (ANGLE_BITS - 1)),
                    count.eq(0),
                ]
                with m.If(self.vectors.valid):
                    m.next = "copy"
            with m.State("copy"):
                m.d.sync += [x_step.eq(x), y_step.eq(y), shifts.eq(count)]
                m.next = "shift"
            with m.State("shift"):
                m.d.sync += shifts.eq(shifts - 1)
                with m.If(shifts == 0):
                    m.next = "turn"
                with m.Else():
                    m.d.sync += [x_step.eq(halved(x_step)), y_step.eq(halved(y_step))]
            with m.State("turn"):
                below = y[-1]
                m.d.sync += [
                    x.eq(add_or_subtract(x, y_step, below)),
                    y.eq(add_or_subtract(y, x_step, ~below)),
                    total.eq(add_or_subtract(total, turn, below)),
                    count.eq(count + 1),
                ]
                m.next = "copy"
                with m.If(count == len(CORDIC_ANGLES) - 1):
                    m.next = "done"
            with m.State("done"):
                m.d.comb += self.angles.valid.eq(1)
                m.next = "idle"
        return m
