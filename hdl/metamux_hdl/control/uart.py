"""A serial port: 8 data bits, no parity, 1 stop bit."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

_FRAME_BITS = 10


class UartReceiver(wiring.Component):
    """Samples the middle of each bit. A glitch or a byte with no stop bit gives nothing."""

    line: In(1, init=1)
    bytes: Out(stream.Signature(8, always_ready=True))

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        level = Signal(init=1)
        was_high = Signal()
        m.submodules.synchronizer = cdc.FFSynchronizer(self.line, level, init=1)
        timer = Signal(range(self._cycles_per_bit))
        bits_left = Signal(range(_FRAME_BITS + 1))
        m.d.sync += [was_high.eq(level), timer.eq(timer - 1), self.bytes.valid.eq(0)]
        with m.If(bits_left == 0):
            with m.If(was_high & ~level):
                m.d.sync += [bits_left.eq(_FRAME_BITS), timer.eq(self._cycles_per_bit // 2 - 1)]
        with m.Elif(timer == 0):
            m.d.sync += [bits_left.eq(bits_left - 1), timer.eq(self._cycles_per_bit - 1)]
            with m.If((bits_left == _FRAME_BITS) & level):
                m.d.sync += bits_left.eq(0)
            with m.Elif(bits_left == 1):
                m.d.sync += self.bytes.valid.eq(level)
            with m.Else():
                m.d.sync += self.bytes.payload.eq(Cat(self.bytes.payload[1:], level))
        return m


class UartTransmitter(wiring.Component):
    """A byte takes 10 bits and one cycle."""

    bytes: In(stream.Signature(8))
    line: Out(1, init=1)

    def __init__(self, cycles_per_bit: int) -> None:
        self._cycles_per_bit = cycles_per_bit
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._cycles_per_bit))
        bits_left = Signal(range(_FRAME_BITS + 1))
        waiting = Signal(8)
        m.d.comb += self.bytes.ready.eq(bits_left == 0)
        m.d.sync += timer.eq(timer - 1)
        with m.If(self.bytes.ready):
            m.d.sync += [waiting.eq(self.bytes.payload), timer.eq(self._cycles_per_bit - 1)]
            with m.If(self.bytes.valid):
                m.d.sync += [self.line.eq(0), bits_left.eq(_FRAME_BITS)]
        with m.Elif(timer == 0):
            m.d.sync += [
                Cat(self.line, waiting).eq(Cat(waiting, Const(1))),
                bits_left.eq(bits_left - 1),
                timer.eq(self._cycles_per_bit - 1),
            ]
        return m
