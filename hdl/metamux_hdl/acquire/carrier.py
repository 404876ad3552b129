"""Measuring the DC offset, the carrier offset and the power of a frame."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.acquire.carrier import ANGLE_BITS, PHASE_BITS
from metamux_models.acquire.timing import SILENT_SAMPLES, TRAINING_CHIPS
from metamux_models.acquire.training import COARSE_LAG, FLIP_BIT
from metamux_models.design import design
from metamux_models.frame import PILOT_PERIOD
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..lib.fixed import COMPLEX_PRODUCT_LATENCY, add_or_subtract, complex_product, saturate, wrap
from ..lib.loading import load_memory
from ..lib.pipeline import delay, register, transferred
from ..streams import Section, rails, sectioned, tap_write
from .angle import Angle

_SUM_BITS = 33 + exact_log2(PILOT_PERIOD)
_LAGS = (COARSE_LAG, PILOT_PERIOD, 0)


class DcRemover(wiring.Component):
    """Takes in the silent section, and subtracts its mean from the others, with saturation.

    A sample every third cycle at most.
    """

    samples: In(stream.Signature(sectioned(16)))
    centred: Out(stream.Signature(sectioned(16)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shift, sample, accepted = exact_log2(SILENT_SAMPLES), self.samples.payload, Signal()
        m.d.sync += accepted.eq(transferred(self.samples))
        m.d.comb += self.samples.ready.eq(~accepted & ~self.centred.valid)
        held = register(m, sample)
        is_silence = held.section == Section.SILENCE
        was_silence = register(m, is_silence, accepted, reset=True)
        for rail in range(2):
            total = Signal(signed(17 + shift), reset_less=True)
            difference = register(m, sample.data[rail] - total[shift:].as_signed())
            with m.If(accepted & is_silence):
                m.d.sync += total.eq(Mux(was_silence, total, SILENT_SAMPLES // 2) + held.data[rail])
            with m.If(accepted):
                m.d.sync += self.centred.payload.data[rail].eq(saturate(difference, 16))
        with m.If(accepted):
            m.d.sync += [
                self.centred.valid.eq(~is_silence),
                self.centred.payload.section.eq(held.section),
                self.centred.payload.last.eq(held.last),
            ]
        with m.Elif(self.centred.ready):
            m.d.sync += self.centred.valid.eq(0)
        return m


class CarrierMeter(wiring.Component):
    """`metamux_models.acquire.carrier.measure_carrier`, from the training window's chips.

    A chip every 3 cycles, with four multipliers. After the last, `busy` stays high for about 200
    cycles, until `step` and `power` are this frame's.
    """

    def __init__(self, link: Link) -> None:
        self._template = design(link, modem=True).tables[Table.TEMPLATE].tolist()
        super().__init__(
            {
                "chips": In(stream.Signature(rails(16))),
                "step": Out(signed(PHASE_BITS)),
                "power": Out(32),
                "busy": Out(1),
                "taps": In(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (coarse, fine, power), summed = self._correlate(m)
        m.submodules.angle = angle = Angle(_SUM_BITS)
        found, is_fine = angle.angles, Signal()
        expected = register(
            m,
            found.payload.shift_left(exact_log2(PILOT_PERIOD // COARSE_LAG)),
            found.valid & ~is_fine,
        )
        turn = expected + register(m, wrap(found.payload - expected, ANGLE_BITS))
        m.d.comb += angle.vectors.payload.eq(Mux(is_fine, fine, coarse))
        m.d.sync += [
            angle.vectors.valid.eq(summed | found.valid & ~is_fine),
            is_fine.eq(is_fine ^ found.valid),
        ]
        with m.If(transferred(self.chips)):
            m.d.sync += self.busy.eq(1)
        with m.If(register(m, found.valid & is_fine, reset=True)):
            m.d.sync += [
                self.step.eq(
                    turn.shift_left(PHASE_BITS - ANGLE_BITS - exact_log2(2 * PILOT_PERIOD))
                ),
                self.power.eq(power[0][exact_log2(PILOT_PERIOD) :]),
                self.busy.eq(0),
            ]
        return m

    def _correlate(self, m: Module) -> tuple[list[Signal], Value]:
        """Each chip of the second period, against those _LAGS before it, one lag a cycle."""
        m.submodules.window = window = memory.Memory(shape=32, depth=TRAINING_CHIPS, init=[])
        m.submodules.template = template = memory.Memory(
            shape=2, depth=PILOT_PERIOD, init=self._template
        )
        load_memory(m, self.taps, Table.TEMPLATE, template)
        accepted, turn = transferred(self.chips), Signal(len(_LAGS))
        m.d.sync += turn.eq(Cat(accepted, turn))
        m.d.comb += self.chips.ready.eq(~turn[:-1].any())
        chip, number = register(m, self.chips.payload, accepted), Signal(range(TRAINING_CHIPS))
        m.d.sync += number.eq(number + turn[-1])

        write, read, marks = window.write_port(), window.read_port(), template.read_port()
        lag = Mux(turn[0], _LAGS[0], Mux(turn[1], _LAGS[1], _LAGS[2]))
        m.d.comb += [write.en.eq(turn[0]), write.addr.eq(number), write.data.eq(chip)]
        m.d.comb += [read.addr.eq(number - lag), marks.addr.eq(number)]
        earlier = rails(16)(register(m, read.data))
        product = complex_product(m, delay(m, chip, 2), earlier, conjugate=1)
        latency = 2 + COMPLEX_PRODUCT_LATENCY
        flipped = delay(m, (marks.data & FLIP_BIT).any(), latency - 1)
        counts = delay(m, Mux(number[-1], turn, 0), latency, reset=True)
        clears = register(m, turn[0] & ~number[-1])

        sums = [Signal(rails(_SUM_BITS), reset_less=True) for _ in _LAGS]
        for total, enable, subtract in zip(sums, counts, (flipped, 1, 0), strict=True):
            with m.If(clears):
                m.d.sync += total.eq(0)
            with m.Elif(enable):
                for part in range(2):
                    m.d.sync += total[part].eq(
                        add_or_subtract(total[part], product[part], subtract)
                    )
        return sums, delay(m, turn[-1] & number.all(), latency, reset=True)
