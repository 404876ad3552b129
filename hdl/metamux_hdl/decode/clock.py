"""The loop that follows the transmitter's clock through a frame."""

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from metamux_models.decode import clock as model
from metamux_models.formats import TIMING_BITS, TIMING_BLOCK, TIMING_GAIN_BITS, Formats
from metamux_models.settings import Link

from ..lib.fixed import round_shift, saturate, times
from ..lib.pipeline import Queue, Stages, delay, register


class ClockLoop(wiring.Component):
    """`metamux_models.decode.clock.Clock`, from each chip's timing error since `begins`.

    Gives a timing for each of a frame's `blocks` that needs one, under 80 cycles after the last
    error that it depends on. No multipliers: it adds a block's error `gain` times.
    """

    def __init__(self, link: Link) -> None:
        formats = Formats(link)
        self._lag, self._shift = formats.timing_lag, model.error_shift(link)
        error = signed(formats.residual_bits + 2)
        super().__init__(
            {
                "errors": In(stream.Signature(error, always_ready=True)),
                "timings": Out(stream.Signature(signed(TIMING_BITS))),
                "begins": In(1),
                "gain": In(TIMING_GAIN_BITS),
                "blocks": In(8),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.timings = timings = Queue(self.timings.payload.shape(), self._lag)
        wiring.connect(m, timings.output, wiring.flipped(self.timings))
        timed = Signal.like(self.blocks)  # blocks so far
        position = Signal(signed(model.STATE_BITS))
        slope = Signal(signed(model.MISS_BITS - 1))
        error, multiplied = self._scaled_error(m, register(m, timed < self.blocks, name="wanted"))
        earlier = delay(m, timings.input.payload, self._lag, timings.input.valid)
        used = register(m, Mux(timed < 2 * self._lag, 0, earlier))

        stages = Stages(m, valid=multiplied)
        (measured,) = stages.step([used.shift_left(model.FRACTION_BITS) - error], "measured")
        (wide_miss,) = stages.step([measured - position], "wide_miss")
        (miss,) = stages.step([saturate(wide_miss, model.MISS_BITS)], "miss")
        sloped, nudged = stages.step(
            [
                slope + miss.shift_right(model.SLOPE_SHIFT),
                position + miss.shift_right(model.POSITION_SHIFT),
            ],
            "corrected",
        )
        with m.If(stages.flags["valid"]):
            m.d.sync += slope.eq(saturate(sloped, len(slope)))
        # The position changes only from here on, so `nudged` holds.
        stages.step()
        moved, ahead = stages.step([nudged + slope, times(slope, self._lag - 1)], "moved")
        with m.If(stages.flags["valid"]):
            m.d.sync += position.eq(saturate(moved, len(position)))
        stages.step()
        (predicted,) = stages.step([position + ahead], "predicted")
        (rounded,) = stages.step([round_shift(predicted, model.FRACTION_BITS)], "rounded")
        m.d.comb += [
            timings.input.valid.eq(stages.flags["valid"]),
            timings.input.payload.eq(saturate(rounded, TIMING_BITS)),
        ]
        with m.If(self.begins):
            m.d.sync += [timed.eq(self._lag), position.eq(0), slope.eq(0)]
        with m.Elif(timings.input.valid):
            m.d.sync += timed.eq(timed + 1)
        return m

    def _scaled_error(self, m: Module, wanted: Signal) -> tuple[Signal, Signal]:
        """Each block's error in the loop's units, and a pulse when it is there."""
        count = Signal(exact_log2(TIMING_BLOCK))
        total = Signal(signed(len(self.errors.payload) + len(count)), reset_less=True)
        summed = register(m, self.errors.valid & count.all() & wanted, reset=True)
        with m.If(self.begins):
            m.d.sync += count.eq(0)
        with m.Elif(self.errors.valid):
            m.d.sync += [
                count.eq(count + 1),
                total.eq(Mux(count == 0, 0, total) + self.errors.payload),
            ]

        error = register(m, total, summed)
        product = Signal(signed(len(total) + len(self.gain)), reset_less=True)
        left = Signal.like(self.gain)
        adding = Signal()
        with m.If(summed):
            m.d.sync += [product.eq(0), left.eq(self.gain), adding.eq(1)]
        with m.Elif(left != 0):
            m.d.sync += [product.eq(product + error), left.eq(left - 1)]
        with m.Else():
            m.d.sync += adding.eq(0)
        return product.shift_right(self._shift), register(
            m, adding & (left == 0), reset=True, name="multiplied"
        )
