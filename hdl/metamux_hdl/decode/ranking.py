"""Choosing the smallest keys, in order."""

from functools import reduce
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
        defeats = []
        for distance in range(1, count // 2 + 1):
            rivals = [((index + distance) % count, index) for index in indices]
            later_wins = Cat(beats[max(pair), min(pair)] for pair in rivals)
            outcomes = register(m, later_wins, self.enable, name=f"outcomes{distance}_apart")
            wrapped = (1 << count) - (1 << count - distance)
            defeats.append(named(m, outcomes ^ wrapped, "defeats"))
            if 2 * distance < count:  # each defeat is the rival's win
                defeats.append(named(m, ~defeats[-1].rotate_left(distance), "defeats"))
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
        """For each index and a lower one, whether its key is the smaller."""
        count, size = len(self.keys), len(self.group)
        keys: list[Value] = list(self.group)
        for index in reversed(range(count - size)):
            keys.insert(0, register(m, keys[size - 1], self.enable, name=f"key{index}"))
        m.d.comb += self.keys.eq(Cat(keys))

        beats = {}
        for high in range(count - size, count):
            for low in range(high):
                beats[high, low] = smaller = keys[high] < keys[low]
                # A cycle before, the same comparator saw the keys of one group before.
                for back in range(size, low + 1, size):
                    name = f"key{high - back}_beats{low - back}"
                    smaller = register(m, smaller, self.enable, name=name)
                    beats[high - back, low - back] = smaller
        return beats
