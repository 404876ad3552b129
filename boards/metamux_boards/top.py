"""A board's top level: clock, reset and pins, around the station's exported Verilog."""

from typing import Any

from amaranth.hdl import ClockDomain, Elaboratable, Instance, Module, Signal
from amaranth.lib import cdc, io

from metamux_hdl.station import LED_COUNT

from .pll import Pll

STATION = "metamux_station"


class Top(Elaboratable):
    """The station is held in reset until the PLL locks, and by the board's reset button."""

    def __init__(self, pll: Pll) -> None:
        self._pll = pll

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def pin(direction: str, port: Any) -> Any:
            m.submodules += (buffer := io.Buffer(direction, port))
            return getattr(buffer, direction)

        m.submodules.pll = pll = self._pll
        m.domains.sync = domain = ClockDomain(reset_less=True)
        oscillator = pin("i", platform.request(platform.default_clk, dir="-"))
        m.d.comb += [pll.reference.eq(oscillator), domain.clk.eq(pll.clock)]

        must_wait, reset = ~pll.locked, Signal(init=1)
        if platform.default_rst:
            must_wait |= pin("i", platform.request(platform.default_rst, dir="-"))
        m.submodules.reset = cdc.FFSynchronizer(must_wait, reset, init=1, stages=3)

        uart, leds = platform.request("uart", dir="-"), Signal(LED_COUNT)
        m.submodules.station = Instance(
            STATION,
            i_clk=domain.clk,
            i_rst=reset,
            i_uart_rx=pin("i", uart.rx),
            o_uart_tx=pin("o", uart.tx),
            o_leds=leds,
        )
        for number, lit in enumerate(leds):
            if ("led", number) in platform.resources:
                port = platform.request("led", number, dir="-")
            else:
                port = platform.request("rgb_led", number, dir="-").g
            m.d.comb += pin("o", port).eq(lit)
        return m
