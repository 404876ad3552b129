"""A folded, systolic FIR filter: real taps on both rails."""

from collections.abc import Sequence

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2, exact_log2

from ..streams import INDEX_BITS, framed, rails
from .fixed import saturate, wrap
from .pipeline import Queue, delay, register, transferred

_IN_LUTS = {"ram_style": "distributed"}
_CELLS_PER_LOAD_REGISTER = 6


def fir_input(bits: int) -> data.StructLayout:
    """A `quiet` sample enters the filter but gives no output."""
    return data.StructLayout({"data": rails(bits), "last": 1, "quiet": 1})


def fir_load(tap_bits: int) -> data.StructLayout:
    return data.StructLayout({"enable": 1, "index": INDEX_BITS, "value": signed(tap_bits)})


class Fir(wiring.Component):
    """output[n] = saturate(round_shift(sum of taps[k] * input[n - k])), from silence at reset.

    Takes a sample every `fold` cycles, a power of two from 2 up, with two multipliers for each
    `fold` taps. Its output follows `latency` cycles later. `load` replaces one tap.
    """

    def __init__(
        self, taps: Sequence[int], *, tap_bits: int, input_bits: int, output_bits: int,
        shift: int, fold: int,
    ) -> None:  # fmt: skip
        self._sections = [list(taps[start : start + fold]) for start in range(0, len(taps), fold)]
        self._tap_bits, self._input_bits, self._output_bits = tap_bits, input_bits, output_bits
        self._shift, self._fold = shift, fold
        self.latency = len(self._sections) + fold + 6
        super().__init__(
            {
                "input": In(stream.Signature(fir_input(input_bits))),
                "output": Out(stream.Signature(framed(rails(output_bits)))),
                "load": In(fir_load(tap_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The cells cannot stall, so a sample enters only if its result will have room.
        capacity = self.latency // self._fold + 2
        m.submodules.results = results = Queue(self.output.payload.shape(), capacity)
        wiring.connect(m, results.output, wiring.flipped(self.output))
        promised = Signal(range(capacity + 1))
        accepted = transferred(self.input)
        loud = register(m, accepted & ~self.input.payload.quiet, reset=True)
        m.d.sync += promised.eq(promised + loud - transferred(self.output))

        control, sample = self._sequence(m, has_room=promised < capacity)
        sums = self._chain(m, control, sample)

        cells = len(self._sections)
        starts = delay(m, loud, cells + 2, reset=True)
        for rail, partial in enumerate(sums):
            total = Signal(signed(len(partial) + exact_log2(self._fold) + 1), reset_less=True)
            m.d.sync += total.eq(Mux(starts, (1 << self._shift) >> 1, total) + partial)
            result = register(m, saturate(total.shift_right(self._shift), self._output_bits))
            m.d.comb += results.input.payload.data[rail].eq(result)
        m.d.comb += [
            results.input.valid.eq(delay(m, starts, self._fold + 1, reset=True)),
            results.input.payload.last.eq(
                delay(m, self.input.payload.last, cells + self._fold + 4)
            ),
        ]
        return m

    def _sequence(self, m: Module, has_room: Value) -> tuple[data.View, data.View]:
        """Step through the `fold` taps of a cell for each sample; after reset, clear the cells."""
        control = Signal(_control(self._fold), init={"clear": 1, "write": 1})
        oldest = Signal.like(control.address)
        free = Signal()
        m.d.comb += self.input.ready.eq(free & has_room)
        m.d.sync += [control.address.eq(control.address + 1), control.phase.eq(control.phase + 1)]
        with m.If(control.clear):
            with m.If(control.address.all()):
                m.d.sync += [control.clear.eq(0), control.write.eq(0), free.eq(1)]
        with m.Elif(transferred(self.input)):
            m.d.sync += [control.address.eq(oldest), control.phase.eq(0), control.write.eq(1)]
            m.d.sync += [oldest.eq(oldest + 1), free.eq(0)]
        with m.Else():
            m.d.sync += [control.write.eq(0), free.eq(free | (control.phase == self._fold - 2))]
        sample = Signal(rails(self._input_bits))
        m.d.sync += sample.eq(Mux(self.input.ready, self.input.payload.data, 0))
        return control, sample

    def _chain(self, m: Module, control: data.View, sample: data.View) -> list[Value]:
        """Each cell works one cycle after the one before, so no signal fans out or travels far."""
        sums: list[Value] = []
        load = self.load
        for number, section in enumerate(self._sections):
            if number % _CELLS_PER_LOAD_REGISTER == 0:
                load = register(m, load)
            cell = _Cell(section, number, self._tap_bits, self._input_bits, self._fold)
            m.submodules[f"cell{number}"] = cell
            m.d.comb += [cell.control.eq(control), cell.sample.eq(sample), cell.load.eq(load)]
            control, sample = register(m, control), cell.passed
            bits = len(cell.products[0]) + ceil_log2(number + 1)
            sums = [
                register(m, wrap(product + sums[rail] if sums else product, bits))
                for rail, product in enumerate(cell.products)
            ]
        return sums


def _control(fold: int) -> data.StructLayout:
    return data.StructLayout(
        {"address": range(2 * fold), "phase": range(fold), "write": 1, "clear": 1}
    )


class _Cell(wiring.Component):
    """`fold` taps and their samples, oldest first. The oldest is passed to the next cell.

    The ring of samples is twice as long as needed, so that no word is read as it is written.
    """

    def __init__(
        self, taps: list[int], number: int, tap_bits: int, sample_bits: int, fold: int
    ) -> None:
        self._taps = (taps + [0] * (fold - len(taps)))[::-1]
        self._number, self._fold = number, fold
        product_bits = tap_bits + sample_bits
        super().__init__(
            {
                "control": In(_control(fold)),
                "sample": In(rails(sample_bits)),
                "load": In(fir_load(tap_bits)),
                "passed": Out(rails(sample_bits)),
                "products": Out(rails(product_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control, fold, phase_bits = self.control, self._fold, exact_log2(self._fold)
        m.submodules.taps = taps = memory.Memory(
            shape=self.load.value.shape(), depth=fold, init=self._taps
        )
        m.submodules.ring = ring = memory.Memory(
            shape=len(self.sample.as_value()), depth=2 * fold, init=[], attrs=_IN_LUTS
        )
        load = taps.write_port()
        tap = taps.read_port()
        store = ring.write_port()
        stored = ring.read_port(domain="comb")
        m.d.comb += [
            load.addr.eq(~self.load.index[:phase_bits]),
            load.data.eq(self.load.value),
            load.en.eq(self.load.enable & (self.load.index[phase_bits:] == self._number)),
            tap.addr.eq(control.phase),
            # The first cell uses a new sample at once; the others, from the next output on.
            store.addr.eq(control.address + fold - (self._number == 0)),
            store.data.eq(self.sample),
            store.en.eq(control.write),
            stored.addr.eq(control.address),
            self.passed.eq(register(m, Mux(control.clear, 0, stored.data))),
        ]
        for product, value in zip(self.products, self.passed, strict=True):
            m.d.comb += product.eq(register(m, value * tap.data, name="product"))
        return m
