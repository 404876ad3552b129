"""The angle of a complex number."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.carrier import ANGLE_BITS, CORDIC_ANGLES, CORDIC_BITS

from ..lib.fixed import add_or_subtract, wrap
from ..lib.pipeline import register, select
from ..streams import rails


class Angle(wiring.Component):
    """`metamux_models.acquire.carrier.angle`, in under 100 cycles and with no multipliers."""

    def __init__(self, bits: int) -> None:
        super().__init__(
            {
                "vectors": In(stream.Signature(rails(bits))),
                "angles": Out(stream.Signature(signed(ANGLE_BITS), always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wide, total = Signal.like(self.vectors.payload, reset_less=True), self.angles.payload
        x, y = (Signal(signed(CORDIC_BITS + 2), reset_less=True, name=name) for name in "xy")
        count = Signal(range(len(CORDIC_ANGLES)))
        highs = [part[CORDIC_BITS - 1 :] for part in wide]
        fits = register(m, Cat(high.all() | ~high.any() for high in highs).all())
        x_step, y_step = register(m, x >> count), register(m, y >> count)
        turn = register(m, select([Const(a, signed(ANGLE_BITS)) for a in CORDIC_ANGLES], count))

        with m.FSM():
            with m.State("idle"):
                m.d.comb += self.vectors.ready.eq(1)
                m.d.sync += wide.eq(self.vectors.payload)
                with m.If(self.vectors.valid):
                    m.next = "test"
            with m.State("test"):
                m.next = "shrink"
            with m.State("shrink"):
                real, imag = (wrap(part, CORDIC_BITS) for part in wide)
                m.d.sync += [
                    *(part.eq(part.shift_right(1)) for part in wide),
                    x.eq(Mux(real < 0, -real, real)),
                    y.eq(Mux(real < 0, -imag, imag)),
                    total.eq((real < 0) << (ANGLE_BITS - 1)),
                    count.eq(0),
                ]
                m.next = "test"
                with m.If(fits):
                    m.next = "shift"
            with m.State("shift"):
                m.next = "turn"
            with m.State("turn"):
                below = y[-1]
                m.d.sync += [
                    x.eq(add_or_subtract(x, y_step, below)),
                    y.eq(add_or_subtract(y, x_step, ~below)),
                    total.eq(add_or_subtract(total, turn, below)),
                    count.eq(count + 1),
                ]
                m.next = "shift"
                with m.If(count == len(CORDIC_ANGLES) - 1):
                    m.next = "done"
            with m.State("done"):
                m.d.comb += self.angles.valid.eq(1)
                m.next = "idle"
        return m
