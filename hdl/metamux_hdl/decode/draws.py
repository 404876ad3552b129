"""The random numbers of `sir`."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.decode.draws import FEEDBACK_TAP, REGISTER_BITS


class Draws(wiring.Component):
    """`metamux_models.decode.draws.random_bits`, `width` at a time with the earliest lowest.

    `advance` moves on to the next ones, and `restart` or a reset goes back to the first.
    """

    def __init__(self, seed: int, width: int) -> None:
        self._seed = seed
        super().__init__({"bits": Out(width), "advance": In(1), "restart": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        state = Signal(REGISTER_BITS, init=self._seed)
        width = len(self.bits)
        # Each bit is an xor of bits of the state; the masks say of which.
        masks = [1 << bit for bit in range(REGISTER_BITS)]
        for old in range(width):
            masks.append(masks[old] ^ masks[old + FEEDBACK_TAP])
        sequence = Cat(
            Cat(bit for place, bit in enumerate(state) if mask >> place & 1).xor() for mask in masks
        )
        m.d.comb += self.bits.eq(sequence)
        with m.If(self.restart):
            m.d.sync += state.eq(self._seed)
        with m.Elif(self.advance):
            m.d.sync += state.eq(sequence[width:])
        return m
