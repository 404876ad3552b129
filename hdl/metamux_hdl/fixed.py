"""Fixed-point arithmetic, as `metamux_models.fixed` defines it."""

from amaranth.hdl import Cat, Module, Mux, Value

from .pipeline import register

Complex = tuple[Value, Value]


def round_shift(value: Value, shift: int) -> Value:
    return (value + ((1 << shift) >> 1)).shift_right(shift)


def saturate(value: Value, bits: int) -> Value:
    if len(value) <= bits:
        return value
    # Testing the high bits needs no carry chain, as a comparison would.
    high, sign = value[bits - 1 :], value[-1]
    limit = Cat((~sign).replicate(bits - 1), sign)
    return Mux(high.all() | ~high.any(), value[:bits], limit).as_signed()


def wrap(value: Value, bits: int) -> Value:
    return value[:bits].as_signed() if len(value) > bits else value


COMPLEX_PRODUCT_LATENCY = 2


def complex_product(m: Module, a: Complex, b: Complex, enable: Value | None = None) -> Complex:
    """a * b, exactly, two cycles later. Four multipliers; give them registered inputs."""
    (ii, iq), (qi, qq) = ([register(m, x * y, enable) for y in b] for x in a)
    return register(m, ii - qq, enable), register(m, iq + qi, enable)
