"""Choosing the smallest keys, in order."""

from functools import reduce
from itertools import product
from operator import and_

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import count_ones, named, register


class Ranking(wiring.Component):
    """winners[r] is the index of the key of rank r; of equal keys, the lower index comes first.

    All pairs are compared, since a sorting network is too deep for the decoder's loop. Keys come
    as `groups` groups in as many cycles, and each is compared with those before it as it comes.
    `keys` shows them all along with the last group. `winners` follows by two cycles and some
    logic, so register it. Only cycles with `enable` count.
    """

    def __init__(self, key_bits: int, keys: int, groups: int, winners: int) -> None:
        self._groups = groups
        super().__init__(
            {
                "enable": In(1),
                "group": In(data.ArrayLayout(key_bits, keys // groups)),
                "keys": Out(data.ArrayLayout(key_bits, keys)),
                "winners": Out(data.ArrayLayout(range(keys), winners)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, beats = len(self.keys), self._compare(m)
        indices = range(count)
        # From here on a word has one bit for each key, which also simulates far faster than bits.
        defeats = [
            named(m, Cat(beats[(index + distance) % count, index] for index in indices), "defeats")
            for distance in range(1, count)
        ]
        digits = [
            register(m, digit, self.enable, name=f"rank_digit{place}")
            for place, digit in enumerate(count_ones(m, defeats))
        ]
        for rank, winner in enumerate(self.winners):
            matches = [digit if rank >> place & 1 else ~digit for place, digit in enumerate(digits)]
            holder = named(m, reduce(and_, matches))
            masks = (sum(1 << n for n in indices if n >> place & 1) for place in range(len(winner)))
            m.d.comb += winner.eq(Cat((holder & mask).any() for mask in masks))
        return m

    def _compare(self, m: Module) -> dict[tuple[int, int], Value]:
        """For each two indices, whether the first key ranks before the second, a cycle late."""
        count, size = len(self.keys), len(self.group)
        earlier = [self.group]
        for age in range(1, self._groups):
            earlier.insert(0, register(m, earlier[0], self.enable, name=f"keys_d{age}"))
        m.d.comb += self.keys.eq(Cat(earlier))

        newest = range(count - size, count)
        pairs = [(high, low) for high, low in product(newest, range(count)) if low < high]
        beats = {}
        for high, low in pairs:
            smaller = self.group[high % size] < earlier[low // size][low % size]
            # A cycle before, the same comparator saw the keys of one group before.
            for back in range(0, low + 1, size):
                pair = (high - back, low - back)
                smaller = register(m, smaller, self.enable, name="key{}_beats{}".format(*pair))
                beats[pair], beats[pair[::-1]] = smaller, ~smaller
        return beats
