"""The channel's response, by least squares on the pilots."""

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.acquire.rotator import ROTATED_BITS
from metamux_models.acquire.timing import RESPONSE_TAPS
from metamux_models.design import design
from metamux_models.equalize.estimator import RESPONSE_BITS, RESPONSE_SHIFT
from metamux_models.frame import PILOT_PERIOD
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import saturate, wrap
from ..lib.loading import load_memory
from ..lib.pipeline import delay, register, transferred
from ..streams import rails, tap_write

response_tap = data.StructLayout({"data": rails(RESPONSE_BITS), "index": range(RESPONSE_TAPS)})
_COLUMNS = RESPONSE_TAPS // 2
_PERIOD_SAMPLES = 2 * PILOT_PERIOD


class Estimator(wiring.Component):
    """`metamux_models.equalize.estimator.estimate_response`, with two multipliers.

    The first period's samples are stored, one a cycle. Each of the second's takes 13 cycles, to
    add itself to every other tap. The last two give the taps: the even ones, then the odd.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._matrix = link, design(link, modem=True).tables[Table.ESTIMATOR].tolist()
        super().__init__(
            {
                "training": In(stream.Signature(rails(ROTATED_BITS))),
                "response": Out(stream.Signature(response_tap, always_ready=True)),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tap_bits, accepted = self._link.tap_bits, transferred(self.training)
        m.submodules.matrix = matrix = memory.Memory(
            shape=signed(tap_bits), depth=len(self._matrix), init=self._matrix
        )
        m.submodules.period = period = memory.Memory(
            shape=2 * ROTATED_BITS, depth=_PERIOD_SAMPLES, init=[]
        )
        load_memory(m, self.taps, Table.ESTIMATOR, matrix)

        number, column = Signal(range(2 * _PERIOD_SAMPLES)), Signal(range(_COLUMNS))
        row_start, working = Signal(range(len(self._matrix) + 1)), Signal()
        in_second, odd, chip = number[-1], number[0], number[1:-1]
        m.d.comb += self.training.ready.eq(~working)
        with m.If(working):
            m.d.sync += column.eq(column + 1)
            with m.If(column == _COLUMNS - 1):
                m.d.sync += [working.eq(0), column.eq(0), number.eq(number + 1)]
                m.d.sync += row_start.eq(row_start + Mux(odd, _COLUMNS, 0))
        with m.Elif(accepted & in_second):
            m.d.sync += working.eq(1)
        with m.Elif(accepted):
            m.d.sync += [number.eq(number + 1), row_start.eq(0)]

        store, stored, entry = period.write_port(), period.read_port(), matrix.read_port()
        m.d.comb += [
            store.en.eq(accepted & ~in_second),
            store.addr.eq(number),
            store.data.eq(self.training.payload),
            stored.addr.eq(number),
            entry.addr.eq(register(m, row_start + column)),
        ]
        earlier = rails(ROTATED_BITS)(delay(m, stored.data, 2))
        later = delay(m, register(m, self.training.payload, accepted), 2)
        coefficient = register(m, entry.data)
        products = [
            register(m, register(m, (a - b).shift_right(1)) * coefficient)
            for a, b in zip(earlier, later, strict=True)
        ]

        shape = rails(ROTATED_BITS + tap_bits + exact_log2(PILOT_PERIOD))
        m.submodules.sums = sums = memory.Memory(
            shape=shape.size, depth=RESPONSE_TAPS, init=[], attrs={"ram_style": "distributed"}
        )
        read, write = sums.read_port(domain="comb"), sums.write_port()
        m.d.comb += read.addr.eq(delay(m, Cat(odd, column), 3))
        so_far = shape(register(m, Mux(delay(m, chip == 0, 3), 0, read.data)))
        totals = [register(m, wrap(a + b, len(a))) for a, b in zip(so_far, products, strict=True)]
        m.d.comb += [
            write.en.eq(delay(m, working, 5, reset=True)),
            write.addr.eq(delay(m, read.addr, 2)),
            write.data.eq(Cat(totals)),
        ]
        result = self.response.payload
        m.d.sync += [
            self.response.valid.eq(write.en & delay(m, chip.all(), 5)),
            result.index.eq(write.addr),
            result.data.eq(
                Cat(saturate(t.shift_right(RESPONSE_SHIFT), RESPONSE_BITS) for t in totals)
            ),
        ]
        return m
