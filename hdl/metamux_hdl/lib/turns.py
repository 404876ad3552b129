"""Framed streams that take turns, a frame each."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Module, Signal, Value

from .pipeline import select, transferred


def deal(m: Module, source: Any, sinks: Sequence[Any], name: str) -> None:
    turn = _turn(m, len(sinks), transferred(source) & source.payload.last, name)
    m.d.comb += source.ready.eq(select([sink.ready for sink in sinks], turn))
    for number, sink in enumerate(sinks):
        m.d.comb += [
            sink.valid.eq(source.valid & (turn == number)),
            sink.payload.eq(source.payload),
        ]


def gather(m: Module, sources: Sequence[Any], sink: Any, name: str, framed: bool = True) -> None:
    """Unless `framed`, a turn is one item."""
    turn = _turn(m, len(sources), transferred(sink) & (sink.payload.last if framed else 1), name)
    m.d.comb += [
        sink.valid.eq(select([source.valid for source in sources], turn)),
        sink.payload.eq(select([Value.cast(source.payload) for source in sources], turn)),
        *(source.ready.eq(sink.ready & (turn == number)) for number, source in enumerate(sources)),
    ]


def _turn(m: Module, count: int, ends: Value, name: str) -> Signal:
    """`count` is a power of two."""
    turn = Signal(range(count), name=f"{name}_turn")
    m.d.sync += turn.eq(turn + ends)
    return turn
