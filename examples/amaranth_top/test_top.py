"""A packet out of the DAC, through a lossy cable, and into the ADC.

python test_top.py
"""

import math
import sys
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotb_tools.runner import get_results, get_runner
from top import LINK, radio_verilog

from metamux.model import top_chip_rate_hz
from metamux.testbench import FrameSink, PayloadSource


async def cable(dut: Any) -> None:
    rng = np.random.default_rng(1)
    while True:
        await RisingEdge(dut.converter_clk)
        sent = np.array([int(dut.dac.value)], "<u4").view("<i2")
        heard = np.rint(sent / 2 + rng.normal(0, 3, 2)).astype("<i2")
        dut.adc.value = int(heard.view("<u4")[0])


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def a_packet_crosses_both_clocks(dut: Any) -> None:
    Clock(dut.aclk, 10, "ns").start()
    sample_ns = 1e9 / (2 * top_chip_rate_hz(LINK, clock_hz=100e6))
    Clock(dut.converter_clk, 2 * math.ceil(sample_ns / 2), "ns").start()
    dut.aresetn.value = 0
    source, sink = PayloadSource(dut, dut.aclk), FrameSink(dut, dut.aclk)
    await ClockCycles(dut.converter_clk, 8)
    dut.aresetn.value = 1
    cocotb.start_soon(cable(dut))

    packet = bytes(range(LINK.frame_bytes + 10))
    await source.send(packet)
    frames = [await sink.receive(), await sink.receive()]
    assert [(frame.crc_ok, frame.last) for frame in frames] == [(True, False), (True, True)]
    assert b"".join(frame.payload for frame in frames) == packet
    assert not dut.overflow.value


if __name__ == "__main__":
    build = Path(__file__).resolve().with_name("build")
    build.mkdir(exist_ok=True)
    (build / "radio.v").write_text(radio_verilog())
    runner = get_runner("verilator")
    runner.build(
        sources=[build / "radio.v"],
        hdl_toplevel="radio",
        build_dir=build,
        timescale=("1ns", "1ns"),
        build_args=[
            *("-Wno-lint", "-Wno-style", "-Wno-fatal"),  # Amaranth's own Verilog has no waivers
            *("--no-public-flat-rw", "--public-depth", "1", "-CFLAGS", "-O0"),  # for a quick build
        ],
    )
    tests, failures = get_results(runner.test(test_module="test_top", hdl_toplevel="radio"))
    sys.exit(failures or not tests)
