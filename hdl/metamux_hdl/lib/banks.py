"""Memories of many block RAMs."""

from collections.abc import Sequence

from amaranth.hdl import Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .pipeline import Queue, delay, register, select, transferred

READ_LATENCY = 2  # a block RAM, and its output register
WRITE_LATENCY = 2  # its input register, and the block RAM
_UNCOUNTED = 8  # items that may enter a backlog before its test of room knows of them


class Banks(wiring.Component):
    """A RAM whose `word` follows `address` by READ_LATENCY cycles and a multiplexer.

    Each bank has an output register of its own. Synthesis would choose among the banks first, and
    the register could then not move into the block RAMs.
    """

    def __init__(self, shape: Shape, depth: int, bank_words: int, init: Sequence[int] = ()) -> None:
        self._starts, self._bank_words, self._init = range(0, depth, bank_words), bank_words, init
        super().__init__(
            {
                "address": In(range(depth)),
                "word": Out(shape),
                "writes": In(1),
                "write_address": In(range(depth)),
                "write_word": In(shape),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, words = exact_log2(self._bank_words), []
        place = register(m, self.write_address[:bits])
        new_word = register(m, self.write_word)
        for number, start in enumerate(self._starts):
            m.submodules[f"bank{number}"] = bank = memory.Memory(
                shape=self.word.shape(),
                depth=self._bank_words,
                init=self._init[start : start + self._bank_words],
            )
            write = bank.write_port()
            read = bank.read_port()
            is_ours = self.writes & (self.write_address[bits:] == number)
            m.d.comb += [
                write.en.eq(register(m, is_ours, name=f"writing{number}")),
                write.addr.eq(place),
                write.data.eq(new_word),
                read.addr.eq(self.address),
            ]
            words.append(register(m, read.data, name=f"word{number}"))
        chosen = delay(m, self.address[bits:], READ_LATENCY)
        m.d.comb += self.word.eq(select(words, chosen))
        return m


class Backlog(wiring.Component):
    """A queue of about `depth` items, for RAMs that lie far apart: only registers reach them.

    It takes an item a cycle, and gives one every three.
    """

    def __init__(self, shape: ShapeLike, depth: int, bank_words: int) -> None:
        self._depth, self._bank_words = depth, bank_words
        items = stream.Signature(shape)
        super().__init__({"input": In(items), "output": Out(items)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item = Value.cast(self.input.payload)
        m.submodules.banks = banks = Banks(item.shape(), self._depth, self._bank_words)
        m.submodules.next_item = next_item = Queue(self.output.payload.shape(), 1)
        wiring.connect(m, next_item.output, wiring.flipped(self.output))

        fetches = transferred(next_item.input)
        entered = register(m, transferred(self.input), reset=True)
        stored = delay(m, entered, WRITE_LATENCY, reset=True)
        fetched = register(m, fetches, reset=True)
        settling = register(m, fetches | fetched, reset=True)
        level = Signal(range(self._depth + 1))
        with m.If(stored != fetched):
            m.d.sync += level.eq(level + Mux(stored, 1, -1))
        for address, moves in ((banks.write_address, entered), (banks.address, fetches)):
            with m.If(moves):
                m.d.sync += address.eq(Mux(address == self._depth - 1, 0, address + 1))
        has_item = register(m, level.any(), reset=True)
        m.d.sync += self.input.ready.eq(level < self._depth - _UNCOUNTED)
        m.d.comb += [
            banks.writes.eq(entered),
            banks.write_word.eq(register(m, item, name="arrived")),
            next_item.input.valid.eq(has_item & ~settling),
            next_item.input.payload.eq(banks.word),
        ]
        return m
