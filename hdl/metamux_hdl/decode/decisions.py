"""From a particle filter's verdicts to a frame's chips."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.settings import Link

from ..lib.pipeline import Queue, register, transferred
from ..streams import CHIP_COUNT_BITS, framed, rails, verdict


class Decisions(wiring.Component):
    """Gives the `frame_chips` chips of a frame, less its first `pilot_chips`.

    `residuals` shows those of all steps, and `unknown` marks those of the chips given. Verdicts
    are taken four cycles apart, so that comparisons and loops have time to follow.
    """

    def __init__(self, link: Link) -> None:
        self._link = link
        super().__init__(
            {
                "verdicts": In(stream.Signature(verdict(link))),
                "chips": Out(stream.Signature(framed(2))),
                "residuals": Out(stream.Signature(framed(rails(link.tap_bits)), always_ready=True)),
                "unknown": Out(1),
                "frame_chips": In(CHIP_COUNT_BITS),
                "pilot_chips": In(CHIP_COUNT_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.chips = chips = Queue(self.chips.payload.shape(), 1)
        wiring.connect(m, chips.output, wiring.flipped(self.chips))
        answer, taken = self.verdicts.payload, transferred(self.verdicts)
        answered = Signal(CHIP_COUNT_BITS + 1)
        resting = Signal(3)
        past_pilots = register(m, answered - self.pilot_chips)
        decided = register(m, past_pilots >= self._link.decision_delay)
        in_frame = register(m, answered < self.frame_chips)
        m.d.sync += resting.eq(Mux(taken, -1, resting[1:]))
        m.d.comb += [
            self.verdicts.ready.eq(~resting[0] & chips.input.ready),
            chips.input.valid.eq(self.verdicts.valid & ~resting[0] & decided),
            chips.input.payload.eq(Cat(answer.chip, answer.last)),
            self.residuals.valid.eq(taken),
            self.residuals.payload.eq(Cat(answer.residual, answer.last)),
            self.unknown.eq((past_pilots >= 0) & in_frame),
        ]
        with m.If(taken):
            m.d.sync += answered.eq(Mux(answer.last, 0, answered + 1))
        return m
