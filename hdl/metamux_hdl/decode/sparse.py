"""The modem's look-ahead filter, which spends cycles only on taps that are not zero."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from metamux_models.design import Design
from metamux_models.formats import LOOKBACK, SPARSE_TAPS, Formats
from metamux_models.settings import Link

from ..lib.fixed import saturate
from ..lib.pipeline import Queue, Stages, delay, register
from ..lib.rounds import CASCADE_STAGES, Rounds, accumulate, cascade
from ..rates import filter_fold
from ..streams import CHIP_COUNT_BITS, framed, rails, tap_write
from .tap_lists import TapLists

_SLACK = 24  # words of the ring for samples under way, and for the silence after a frame
_RESULTS, _UNDER_WAY = 12, 9
_CELL_LATENCY = 3


def cell_count(link: Link) -> int:
    taps = min(Formats(link).sturdy_lookahead + LOOKBACK, SPARSE_TAPS)
    return -(-taps // filter_fold(link))


class SparseLookahead(wiring.Component):
    """After each `begins`, `steps` values of a frame of `length` samples with silence around it.

    Samples wait in a ring, so the next frame's may come, while `has_room`, as this one ends. Each
    cell has a copy of the ring, a list of taps and two multipliers, and works a cycle after the
    one before. A value takes a cycle for each row of the lists, and four at least: `fold` for
    the designed filters, and more for a table with more than SPARSE_TAPS taps.
    """

    def __init__(self, link: Link, loaded: Design) -> None:
        self._formats = formats = Formats(link)
        span = formats.sturdy_lookahead + LOOKBACK
        self._depth = 1 << ceil_log2(span + _SLACK + 8)
        self._lists = TapLists(link, loaded, cell_count(link), ceil_log2(self._depth) + 1)
        super().__init__(
            {
                "samples": In(stream.Signature(framed(rails(16)), always_ready=True)),
                "has_room": Out(1),
                "filtered": Out(stream.Signature(framed(rails(formats.filtered_bits)))),
                "begins": In(1),
                "sturdy": In(1),
                "length": In(CHIP_COUNT_BITS),
                "steps": In(CHIP_COUNT_BITS),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        formats = self._formats
        m.submodules.lists = lists = self._lists
        m.submodules.rounds = rounds = Rounds(lists.rows)
        m.submodules.results = results = Queue(self.filtered.payload.shape(), _RESULTS)
        wiring.connect(m, wiring.flipped(self.taps), lists.taps)
        wiring.connect(m, results.output, wiring.flipped(self.filtered))
        m.d.comb += [lists.sturdy.eq(self.sturdy), lists.row.eq(rounds.index)]
        m.d.comb += [rounds.low.eq(lists.low), rounds.high.eq(lists.high)]

        written, writing = self._write(m)
        has_room = results.level < _RESULTS - _UNDER_WAY
        position, remaining, last = self._slide(m, rounds, written, has_room)
        stages, cells = Stages(m, first=rounds.first, final=rounds.final, last=last), []
        for number, entry in enumerate(lists.entries):
            position, remaining = stages.step([position, remaining], f"place{number}_")
            cells.append(self._cell(m, number, entry, position, remaining, writing))
        stages.skip(_CELL_LATENCY + CASCADE_STAGES)
        terms = [cascade(m, [(tap, x[rail]) for tap, x in cells], "iq"[rail]) for rail in range(2)]
        widths = (formats.lookahead_shift, formats.filtered_bits)
        stages.drive(results.input, accumulate(m, stages, terms, lists.rows, *widths), "final")
        return m

    def _write(self, m: Module) -> tuple[Value, Sequence[Value]]:
        """LOOKBACK zeros go before each frame. Returns the pointer, and the write port's inputs."""
        written = Signal(ceil_log2(self._depth) + 2)
        zeros = Signal(range(LOOKBACK + 1), init=LOOKBACK)
        writes = register(m, self.samples.valid | (zeros != 0), reset=True)
        value = register(m, Mux(self.samples.valid, self.samples.payload.data, 0))
        m.d.sync += [written.eq(written + writes), zeros.eq(zeros - (zeros != 0))]
        with m.If(self.samples.valid & self.samples.payload.last):
            m.d.sync += zeros.eq(LOOKBACK)
        return written, (writes, written, value)

    def _slide(
        self, m: Module, rounds: Rounds, written: Value, has_room: Value
    ) -> tuple[Value, Value, Value]:
        """For each value: where its chip's sample lies, how many of the frame's lie from there on,
        and whether it is the last. Past the frame, the position stops at the next one's start."""
        position = Signal.like(written, init=LOOKBACK)
        remaining = Signal(signed(CHIP_COUNT_BITS + 1))
        left = Signal.like(self.steps)
        active = Signal()
        held = register(m, (written - position)[: len(written)].as_signed(), reset=True)
        filled = (held >= self._formats.sturdy_lookahead) | (held >= remaining)
        moves, is_last = register(m, remaining != -LOOKBACK), register(m, left == 1)
        m.d.comb += rounds.wanted.eq(register(m, active & filled & has_room, reset=True))
        m.d.sync += self.has_room.eq(held < self._depth - LOOKBACK - _SLACK)
        with m.If(self.begins):
            m.d.sync += [remaining.eq(self.length), left.eq(self.steps)]
        with m.If(register(m, self.begins, reset=True)):
            m.d.sync += active.eq(1)
        with m.If(rounds.starts):
            m.d.sync += [left.eq(left - 1), active.eq(~is_last)]
            with m.If(moves):
                m.d.sync += [position.eq(position + 1), remaining.eq(remaining - 1)]
        chip = register(m, position[: ceil_log2(self._depth)], rounds.starts)
        near = register(m, saturate(remaining, ceil_log2(self._depth) + 1), rounds.starts)
        return chip, near, register(m, is_last, rounds.starts, name="last")

    def _cell(
        self,
        m: Module,
        number: int,
        entry: data.View,
        position: Value,
        remaining: Value,
        writing: Sequence[Value],
    ) -> tuple[Value, data.View]:
        """A tap and its sample, _CELL_LATENCY cycles after its entry."""
        ring = memory.Memory(shape=32, depth=self._depth, init=[])
        m.submodules[f"ring{number}"] = ring
        write = ring.write_port()
        read = ring.read_port()
        m.d.comb += (
            a.eq(b) for a, b in zip((write.en, write.addr, write.data), writing, strict=True)
        )
        m.d.comb += read.addr.eq(register(m, position + entry.offset, name=f"address{number}"))
        tests = register(m, Cat(entry.is_tap, entry.offset < remaining), name=f"tests{number}")
        inside = delay(m, tests.all(), _CELL_LATENCY - 2, name=f"inside{number}")
        value = delay(m, entry.value, _CELL_LATENCY - 1, name=f"listed_tap{number}")
        tap = register(m, Mux(inside, value, 0), name=f"tap{number}")
        return tap, rails(16)(register(m, read.data, name=f"sample{number}"))
