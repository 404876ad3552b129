"""What the simulated board cannot show, since its host's clock is perfect and its line clean."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from metamux_hdl.control.uart import UartReceiver

CYCLES_PER_BIT = 50


def received(bits, rate=1.0):
    times = np.arange(0, len(bits), rate / CYCLES_PER_BIT)
    uart, found = UartReceiver(CYCLES_PER_BIT), []

    async def bench(ctx):
        for level in [*np.array(bits)[times.astype(int)].tolist(), *[1] * 12 * CYCLES_PER_BIT]:
            ctx.set(uart.line, level)
            *_, valid, byte = await ctx.tick().sample(uart.bytes.valid, uart.bytes.payload)
            found.extend([byte] if valid else [])

    simulator = Simulator(uart)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found


def character(byte):
    return [0, *(byte >> place & 1 for place in range(8)), 1]


@pytest.mark.parametrize("rate", [0.96, 1.04])
def test_the_baud_rate_may_be_four_percent_off(rate):
    sent = [0x00, 0xFF, 0x55, 0x80, 0x7F]
    assert received([1] + [bit for byte in sent for bit in character(byte)], rate) == sent


def test_a_break_gives_no_byte():
    assert received([1, *[0] * 35, 1, *character(0xA5)]) == [0xA5]


def test_a_glitch_gives_no_byte():
    assert received([1, 0, 1], rate=4) == []
