"""All of a board's design but its clock and pins."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.serial_protocol import BAUD
from metamux_models.settings import Link

from .control.serial_bridge import SerialBridge
from .control.uart import UartReceiver, UartTransmitter
from .modem import Modem

LED_COUNT = 4


class Station(wiring.Component):
    """The modem and its tester behind a serial port. There is no converter, so it runs in loopback.

    leds: 0 blinks about once a second, 1 shows a reply, 2 a good frame and 3 a damaged one.
    """

    uart_rx: In(1, init=1)
    uart_tx: Out(1, init=1)
    leds: Out(LED_COUNT)

    def __init__(self, link: Link, clock_mhz: int) -> None:
        self.modem, self._clock_hz = Modem(link, late_reset=True), clock_mhz * 10**6
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.modem = modem = self.modem
        m.submodules.bridge = bridge = SerialBridge()
        m.submodules.uart_receiver = uart_receiver = UartReceiver(self._clock_hz // BAUD)
        m.submodules.uart_transmitter = uart_transmitter = UartTransmitter(self._clock_hz // BAUD)
        wiring.connect(m, uart_receiver.bytes, bridge.received)
        wiring.connect(m, bridge.sent, uart_transmitter.bytes)
        wiring.connect(m, bridge.bus, modem.bus)
        m.d.comb += [
            uart_receiver.line.eq(self.uart_rx),
            self.uart_tx.eq(uart_transmitter.line),
            *(port.ready.eq(1) for port in (modem.tx_samples, modem.rx_payload, modem.rx_status)),
        ]

        second = Signal(self._clock_hz.bit_length())
        m.d.sync += second.eq(second + 1)
        m.d.comb += self.leds[0].eq(second[-1])
        events = (bridge.sent.valid, modem.good_frame, modem.damaged_frame)
        for led, event in zip(self.leds[1:], events, strict=True):
            m.d.comb += led.eq(_stretched(m, event, len(second) - 4))
        return m


def _stretched(m: Module, event: Value, bits: int) -> Value:
    """High for 2**bits cycles after an event, which is long enough to see."""
    timer = Signal(bits + 1)
    with m.If(event):
        m.d.sync += timer.eq(1 << bits)
    with m.Elif(timer[-1]):
        m.d.sync += timer.eq(timer + 1)
    return timer[-1]
