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
from ..lib.folding import Folding
from ..lib.pipeline import Stages, delay, named, register, select
from ..streams import framed, rails

_SHIFT, _ROTATION = 9, 11  # xoshiro128's
_GAUSSIAN_LATENCY = 7
_WORD_BITS = 32


class Noise(wiring.Component):
    """Adds noise of standard deviation `level` / 16 to each rail, rounded, and saturates.

    The noise on the nth sample after a reset depends on `seed` and `level` alone; set them first.
    A sample every second cycle, with 2 multipliers and 1 block RAM; with `full_rate`, one in every
    cycle and twice those. It is `busy` while it holds samples.
    """

    input: In(stream.Signature(framed(rails(16))))
    output: Out(stream.Signature(framed(rails(16))))
    seed: In(32)
    level: In(LEVEL_BITS)
    busy: Out(1)

    def __init__(self, full_rate: bool = False) -> None:
        self._lanes = 2 if full_rate else 1
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        # Taking the seed, the warm-up, and each register up to `noise`.
        filling = 1 + WARM_UP_STEPS // lanes + 1 + _GAUSSIAN_LATENCY + 2
        steps_left = Signal(range(-1, filling), init=filling - 1)
        is_filled = steps_left[-1]
        with m.If(~is_filled):
            m.d.sync += steps_left.eq(steps_left - 1)
        folding = Folding(m, self.input, 2 // lanes, waits=~is_filled)
        running = Signal(init=1)
        m.d.sync += running.eq((steps_left > 0) | folding.takes | folding.turning & ~folding.last)

        clean = register(m, self.input.payload, self.input.ready)
        sums = []
        for lane, word in enumerate(_xoshiro(m, self.seed, running, lanes)):
            scaled = register(m, _gaussian(m, word, running, lane) * self.level, running)
            rounded = wrap(round_shift(scaled, FRACTION_BITS + LEVEL_FRACTION_BITS), 17)
            noise = register(m, rounded, running)
            sums.append(select(list(clean.data)[lane:], folding.step) + noise)
        stages = Stages(m, done=folding.last, last=clean.last)
        noisy = stages.step([saturate(each, 16) for each in stages.step(sums, "sum")])
        if lanes == 1:
            noisy.insert(0, register(m, noisy[0], name="noisy_i"))

        results, busy = folding.deliver(self.output, 2 // lanes + stages.latency)
        m.d.comb += [
            results.valid.eq(stages.flags["done"]),
            results.payload.data.eq(Cat(noisy)),
            results.payload.last.eq(stages.flags["last"]),
            self.busy.eq(busy),
        ]
        return m


def _xoshiro(m: Module, seed: Value, enable: Value, count: int) -> list[Value]:
    """The first enabled cycle takes the seed, and each later one registers `count` words."""
    state = [Signal(_WORD_BITS, name=f"state{i}", init=x) for i, x in enumerate((0, *FIXED_STATE))]
    a, b, c, d = map(Value.cast, state)
    words = []
    for _ in range(count):
        words.append(register(m, (a + d)[:_WORD_BITS], enable, name="word"))
        mixed = (a ^ b ^ d, a ^ b ^ c, a ^ c ^ b.shift_left(_SHIFT), (b ^ d).rotate_left(_ROTATION))
        a, b, c, d = (named(m, each[:_WORD_BITS], "next_state") for each in mixed)
    is_seeded = Signal()
    with m.If(~is_seeded):
        m.d.sync += [state[0].eq(seed), is_seeded.eq(1)]
    with m.Elif(enable):
        m.d.sync += Cat(state).eq(Cat(a, b, c, d))
    return words


def _gaussian(m: Module, word: Value, enable: Value, lane: int) -> Value:
    code = Cat(Const(1), word[1:CODE_BITS])
    octave = Signal(range(CODE_BITS), reset_less=True)
    with m.If(enable):
        m.d.sync += octave.eq(_leading_zeros(Cat(Const(0), code)))
    shifted = (register(m, code, enable) << octave)[: CODE_BITS - 1]
    mantissa = register(m, shifted[-PIECE_BITS - POSITION_BITS :], enable)

    starts, falls = piece_table().T.tolist()
    layout = data.StructLayout({"start": max(starts).bit_length(), "fall": max(falls).bit_length()})
    rows = [{"start": start, "fall": fall} for start, fall in zip(starts, falls, strict=True)]
    pieces = memory.Memory(shape=layout, depth=len(rows), init=rows)
    m.submodules[f"pieces{lane}"] = pieces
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
