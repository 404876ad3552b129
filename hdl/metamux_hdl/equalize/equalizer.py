"""The fractionally spaced equalizer: two samples in, one out."""

from amaranth.hdl import Module, Value
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.acquire.timing import EQUALIZER_TAPS
from metamux_models.formats import FINE_SHIFT, WORD_BITS

from ..lib.pipeline import Stages, register
from ..lib.rounds import CASCADE_STAGES, Window, accumulate, cascade
from ..streams import framed, rails

_WORD = rails(WORD_BITS)
weight_write = data.StructLayout({"data": _WORD, "index": range(EQUALIZER_TAPS)})
_RING = 2 * EQUALIZER_TAPS
_ROOM = 48  # leaves the ring space for samples under way, and for the window at work
_IN_LUTS = {"ram_style": "distributed"}


class Equalizer(wiring.Component):
    """`metamux_models.equalize.equalizer.equalize`: a chip every `fold` cycles while `go`.

    Each cell has `fold` weights, a copy of the samples and four multipliers, and works a cycle
    after the one before. Samples may come every 4 cycles while `has_room`. Change the weights
    only between frames.
    """

    samples: In(stream.Signature(framed(_WORD), always_ready=True))
    has_room: Out(1)
    weights: In(stream.Signature(weight_write, always_ready=True))
    chips: Out(stream.Signature(framed(rails(16)), always_ready=True))
    go: In(1)

    def __init__(self, fold: int) -> None:
        self._fold = fold
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.window = window = Window(EQUALIZER_TAPS, 2, _ROOM, self._fold)
        m.d.comb += [
            window.arrives.eq(self.samples.valid),
            window.arrives_last.eq(self.samples.payload.last),
            window.go.eq(self.go),
            self.has_room.eq(window.has_room),
        ]
        rounds, cells = window.rounds, []
        stages = Stages(m, first=rounds.first, final=rounds.final, last=window.last)
        # Weight 0 meets the window's newest sample, and the position is already the next window's.
        index, address = rounds.index, window.position + (EQUALIZER_TAPS - 3) - rounds.index
        for number in range(EQUALIZER_TAPS // self._fold):
            index, address = stages.step([index, address[: exact_log2(_RING)]], f"place{number}_")
            cells.append(self._cell(m, number, window.written, index, address))
            address -= self._fold
        stages.skip(1 + CASCADE_STAGES)
        (ii, iq), (qi, qq) = (
            [cascade(m, [(w[a], x[b]) for w, x in cells], "iq"[a] + "iq"[b]) for b in range(2)]
            for a in range(2)
        )
        terms = stages.step([ii - qq, iq + qi])
        stages.drive(self.chips, accumulate(m, stages, terms, self._fold, FINE_SHIFT, 16), "final")
        return m

    def _cell(
        self, m: Module, number: int, written: Value, index: Value, address: Value
    ) -> tuple[data.View, data.View]:
        """A weight and its sample, a cycle after their addresses."""
        change, words = self.weights.payload, []
        is_ours = self.weights.valid & (change.index[exact_log2(self._fold) :] == number)
        for name, depth, writes, place, value, wanted in (
            ("weight", self._fold, is_ours, change.index, change.data, index),
            ("sample", _RING, self.samples.valid, written, self.samples.payload.data, address),
        ):
            store = memory.Memory(shape=_WORD.size, depth=depth, init=[], attrs=_IN_LUTS)
            m.submodules[f"{name}s{number}"] = store
            write = store.write_port()
            read = store.read_port(domain="comb")
            m.d.comb += [write.en.eq(writes), write.addr.eq(place), write.data.eq(value)]
            m.d.comb += read.addr.eq(wanted)
            words.append(_WORD(register(m, read.data, name=f"{name}{number}")))
        return words[0], words[1]
