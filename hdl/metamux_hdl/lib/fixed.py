"""Fixed-point arithmetic, as `metamux_models.lib.fixed` defines it."""

from collections.abc import Iterable

from amaranth.hdl import Cat, Module, Mux, Value

from .pipeline import register

Complex = Iterable[Value]


def round_shift(value: Value, shift: int) -> Value:
    return (value + ((1 << shift) >> 1)).shift_right(shift)


def doubled(value: Value) -> Value:
    """`2 * value` would be exported as a product."""
    return value.shift_left(1)


def halved(value: Value) -> Value:
    """Rounded down."""
    return value.shift_right(1)


def times(value: Value, factor: int) -> Value:
    """A small constant's product, as shifts and sums."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if abs(factor) >> bit & 1]
    total = sum(terms[1:], terms[0])
    return -total if factor < 0 else total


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


def complex_product(
    m: Module, a: Complex, b: Complex, conjugate: Value | int = 0, enable: Value | None = None
) -> list[Value]:
    """a times b or its conjugate, two cycles later. Four multipliers: register their inputs."""
    (ii, iq), (qi, qq) = ([register(m, x * y, enable) for y in b] for x in a)
    parts = (add_or_subtract(ii, qq, 1 ^ conjugate), add_or_subtract(qi, iq, conjugate))
    return [register(m, part, enable) for part in parts]


def add_or_subtract(a: Value, b: Value, subtract: Value | int) -> Value:
    """Of signed values, in one carry chain."""
    if isinstance(subtract, int):
        return a - b if subtract else a + b
    flipped = b ^ subtract[0].as_signed()
    return (Cat(1, a).as_signed() + Cat(subtract[0], flipped).as_signed()).shift_right(1)


def add_rounded(base: Value, value: Value, shift: int, subtract: Value | int = 0) -> Value:
    """base +- round_shift(value, shift), in one carry chain: the half is its carry in."""
    halves = value.shift_right(shift - 1)
    flipped = halves ^ (-subtract if isinstance(subtract, int) else subtract[0].as_signed())
    return (Cat(1, base).as_signed() + flipped).shift_right(1)
