"""Choosing the smallest keys, in order."""

from itertools import combinations

from amaranth.hdl import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..pipeline import count_ones, register


class Ranking(wiring.Component):
    """winners[r] is the index of the key of rank r; of equal keys, the lower index comes first.

    All pairs are compared at once, since a sorting network is too deep for the decoder's loop.
    `winners` follows `keys` by two cycles and some logic, so register it.
    """

    def __init__(self, key_bits: int, keys: int, winners: int) -> None:
        super().__init__(
            {
                "keys": In(data.ArrayLayout(key_bits, keys)),
                "winners": Out(data.ArrayLayout(range(keys), winners)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        indices = range(len(self.keys))
        beaten_by: list[list] = [[] for _ in indices]
        for low, high in combinations(indices, 2):
            overtakes = register(m, self.keys[high] < self.keys[low])
            beaten_by[low].append(overtakes)
            beaten_by[high].append(~overtakes)
        ranks = [register(m, count_ones(bits)) for bits in beaten_by]
        for rank, winner in enumerate(self.winners):
            for digit, bit in enumerate(winner):
                holders = (ranks[index] == rank for index in indices if index >> digit & 1)
                m.d.comb += bit.eq(Cat(holders).any())
        return m
