"""Choosing the smallest keys, in order."""

from functools import reduce
from itertools import combinations
from operator import and_

from amaranth.hdl import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import count_ones, named, register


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
        count = len(self.keys)
        indices = range(count)
        beats = {}
        for low, high in combinations(indices, 2):
            beats[high, low] = register(m, self.keys[high] < self.keys[low])
            beats[low, high] = ~beats[high, low]
        # From here on a word has one bit for each key, which also simulates far faster than bits.
        defeats = [
            named(m, Cat(beats[(index + distance) % count, index] for index in indices))
            for distance in range(1, count)
        ]
        digits = [register(m, digit) for digit in count_ones(m, defeats)]
        for rank, winner in enumerate(self.winners):
            matches = [digit if rank >> place & 1 else ~digit for place, digit in enumerate(digits)]
            holder = named(m, reduce(and_, matches))
            for place, bit in enumerate(winner):
                mask = sum(1 << index for index in indices if index >> place & 1)
                m.d.comb += bit.eq((holder & mask).any())
        return m
