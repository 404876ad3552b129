"""Following the transmitter's clock: reading the signal between its samples."""

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.acquire.timing import RETIMER_REACH
from metamux_models.equalize.retimer import TAP_SHIFT, TAPS, retimer_taps
from metamux_models.formats import TIMING_BITS, TIMING_FRACTION_BITS, WORD_BITS

from ..lib.pipeline import Stages, register, transferred
from ..lib.rounds import Window, accumulate
from ..streams import framed, rails

_RING = 32
_ROOM = 14  # leaves the ring space for samples under way, and for those behind the window


class Retimer(wiring.Component):
    """`metamux_models.equalize.retimer.retime`. A frame loses its last RETIMER_REACH samples.

    Its first `lag` blocks have a timing of zero, and each later one waits for its own. Samples
    may come every second cycle while `has_room`. Gives one every 4 cycles while `go`, 7 cycles
    later, with two multipliers.
    """

    samples: In(stream.Signature(framed(rails(WORD_BITS)), always_ready=True))
    has_room: Out(1)
    timings: In(stream.Signature(signed(TIMING_BITS)))
    retimed: Out(stream.Signature(framed(rails(WORD_BITS)), always_ready=True))
    go: In(1)

    def __init__(self, lag: int) -> None:
        self._lag = lag
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.window = window = Window(RETIMER_REACH + 1, 1, _ROOM, TAPS)
        m.submodules.ring = ring = memory.Memory(
            shape=2 * WORD_BITS, depth=_RING, init=[], attrs={"ram_style": "distributed"}
        )
        taps = retimer_taps().ravel().tolist()
        m.submodules.taps = table = memory.Memory(
            shape=signed(TAP_SHIFT + 2), depth=len(taps), init=taps, attrs={"rom_style": "block"}
        )
        rounds, timing = window.rounds, self._timing(m, window)
        write = ring.write_port()
        read = ring.read_port(domain="comb")
        tap = table.read_port()
        stages = Stages(m, first=rounds.first, final=rounds.final, last=window.last)
        # The position is already the next sample's, and the first tap is on the one before.
        whole = timing.shift_right(TIMING_FRACTION_BITS)
        place, around = stages.step([window.position - 2, whole + rounds.index], "place")
        m.d.comb += [
            window.arrives.eq(self.samples.valid),
            window.arrives_last.eq(self.samples.payload.last),
            self.has_room.eq(window.has_room),
            write.en.eq(self.samples.valid),
            write.addr.eq(window.written),
            write.data.eq(self.samples.payload.data),
            read.addr.eq(stages.step([place + around], "address")[0]),
            tap.addr.eq(register(m, Cat(rounds.index, timing[:TIMING_FRACTION_BITS]), name="row")),
        ]
        *sample, weight = stages.step([*rails(WORD_BITS)(read.data), tap.data], "factor")
        products = stages.step(rail * weight for rail in sample)
        stages.drive(
            self.retimed, accumulate(m, stages, products, TAPS, TAP_SHIFT, WORD_BITS), "final"
        )
        return m

    def _timing(self, m: Module, window: Window) -> Signal:
        """A block is as long as the window's pointers count."""
        timing = Signal.like(self.timings.payload)
        untimed = Signal(range(self._lag), init=self._lag - 1)
        waiting = Signal()
        rounds, block_ends = (
            window.rounds,
            window.rounds.first & ~window.last & (window.position == 0),
        )
        may_change = Signal()
        m.d.comb += [window.go.eq(self.go & ~waiting), self.timings.ready.eq(may_change)]
        with m.If(block_ends):
            m.d.sync += [waiting.eq(untimed == 0), untimed.eq(untimed - (untimed != 0))]
        with m.If(waiting & rounds.final):
            m.d.sync += may_change.eq(1)
        with m.If(transferred(self.timings)):
            m.d.sync += [timing.eq(self.timings.payload), waiting.eq(0), may_change.eq(0)]
        with m.If(rounds.final & window.last):
            m.d.sync += [timing.eq(0), untimed.eq(untimed.init)]
        return timing
