"""The tester's Gaussian noise."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.tester.noise import (
    CODE_BITS,
    FIXED_STATE,
    FRACTION_BITS,
    LEVEL_BITS,
    LEVEL_FRACTION_BITS,
    PIECE_BITS,
    POSITION_BITS,
    WARM_UP_STEPS,
    piece_table,
)

from ..lib.fixed import round_shift, saturate, wrap
from ..lib.pipeline import delay, register, transferred
from ..streams import framed, rails

_GAUSSIAN_LATENCY = 7


class Noise(wiring.Component):
    """Adds noise of standard deviation `level` / 16 to each rail, rounded, and saturates.

    The noise on the nth sample after a reset depends on `seed` and `level` alone; set them first.
    One sample every 3 cycles, a cycle late; 2 multipliers and 1 block RAM.
    """

    input: In(stream.Signature(framed(rails(16))))
    output: Out(stream.Signature(framed(rails(16))))
    seed: In(32)
    level: In(LEVEL_BITS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The generator runs until a value for each rail is waiting.
        steps_left = Signal(range(32), init=1 + WARM_UP_STEPS + 1 + _GAUSSIAN_LATENCY + 1 + 2)
        running = Signal(init=1)
        with m.If(running):
            m.d.sync += [steps_left.eq(steps_left - 1), running.eq(steps_left != 1)]

        word = _xoshiro(m, self.seed, running)
        scaled = register(m, _gaussian(m, word, running) * self.level, running)
        rounded = wrap(round_shift(scaled, FRACTION_BITS + LEVEL_FRACTION_BITS), 17)
        second = register(m, rounded, running)
        noise = register(m, second, running), second

        clean, noisy = self.input.payload, self.output.payload
        m.d.comb += self.input.ready.eq(~running & ~self.output.valid)
        with m.If(self.output.valid):
            m.d.sync += self.output.valid.eq(~self.output.ready)
        with m.Else():
            m.d.sync += noisy.last.eq(clean.last)
            for rail in range(2):
                m.d.sync += noisy.data[rail].eq(saturate(clean.data[rail] + noise[rail], 16))
        with m.If(transferred(self.input)):
            m.d.sync += [self.output.valid.eq(1), steps_left.eq(2), running.eq(1)]
        return m


def _xoshiro(m: Module, seed: Value, enable: Value) -> Value:
    """The first enabled cycle takes the seed, and each later one registers a word."""
    a, b, c, d = (Signal(32, name=f"state{i}", init=x) for i, x in enumerate((0, *FIXED_STATE)))
    is_seeded = Signal()
    with m.If(~is_seeded):
        m.d.sync += [a.eq(seed), is_seeded.eq(1)]
    with m.Elif(enable):
        m.d.sync += [
            a.eq(a ^ b ^ d),
            b.eq(a ^ b ^ c),
            c.eq(a ^ c ^ b.shift_left(9)),
            d.eq((b ^ d).rotate_left(11)),
        ]
    return register(m, (a + d)[:32], enable)


def _gaussian(m: Module, word: Value, enable: Value) -> Value:
    code = Cat(Const(1), word[1:CODE_BITS])
    octave = Signal(range(CODE_BITS), reset_less=True)
    with m.If(enable):
        m.d.sync += octave.eq(_leading_zeros(Cat(Const(0), code)))
    shifted = (register(m, code, enable) << octave)[: CODE_BITS - 1]
    mantissa = register(m, shifted[-PIECE_BITS - POSITION_BITS :], enable)

    starts, falls = piece_table().T.tolist()
    layout = data.StructLayout({"start": max(starts).bit_length(), "fall": max(falls).bit_length()})
    rows = [{"start": start, "fall": fall} for start, fall in zip(starts, falls, strict=True)]
    m.submodules.pieces = pieces = memory.Memory(shape=layout, depth=len(rows), init=rows)
    port = pieces.read_port()
    address = Cat(mantissa[POSITION_BITS:], register(m, octave, enable))
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    piece = register(m, port.data, enable)

    position = delay(m, mantissa[:POSITION_BITS], 2, enable)
    fallen = register(m, (piece.fall * position)[POSITION_BITS:], enable)
    magnitude = Signal(signed(len(piece.start) + 1), reset_less=True)
    with m.If(enable):
        m.d.sync += magnitude.eq(register(m, piece.start, enable) - fallen)
    is_negative = delay(m, word[CODE_BITS], _GAUSSIAN_LATENCY - 1, enable)
    return register(m, wrap(Mux(is_negative, -magnitude, magnitude), len(magnitude)), enable)


def _leading_zeros(value: Value) -> Value:
    """Of a value that is not zero, and whose width is a power of two."""
    if len(value) == 2:
        return ~value[1]
    low, high = value[: len(value) // 2], value[len(value) // 2 :]
    return Cat(Mux(high.any(), _leading_zeros(high), _leading_zeros(low)), ~high.any())
