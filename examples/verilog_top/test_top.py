"""Loads another pulse, sends a packet, and lets the checker hold the modem to the golden model.

python test_top.py [verilator|icarus]
"""

import sys
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_results, get_runner

from metamux import Driver, Link, export_verilog
from metamux.testbench import AxiLiteWords, Checker, FrameSink, PayloadSource

# Small, so that it builds in seconds. Link() is the paper's.
BUILT = Link(overlap=16, particles=4, lanes=1, lookahead=16, frame_bytes=64)
HERE = Path(__file__).resolve().parent
VERILATOR_FLAGS = ["-Wall", "--no-public-flat-rw", str(HERE / "visible.vlt"), "-CFLAGS", "-O0"]


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def a_packet_comes_back(dut: Any) -> None:
    Clock(dut.aclk, 10, "ns").start()
    dut.aresetn.value = 0
    source = PayloadSource(dut, dut.aclk)
    sink = FrameSink(dut, dut.aclk, pauses=cycle([True, True, False]))
    await ClockCycles(dut.aclk, 2)
    bus = AxiLiteWords(dut, dut.aclk)
    dut.aresetn.value = 1

    driver = await bus.call(Driver, bus)
    link = await bus.call(driver.load, replace(BUILT, overlap=12, pulse="hamming"))
    checker = Checker(link, dut.modem)

    assert not dut.irq.value
    await source.send(b"Hello, other side")
    frame = await sink.receive()
    assert frame.crc_ok and frame.payload == b"Hello, other side"

    await ClockCycles(dut.aclk, 10)
    assert dut.irq.value
    counters = await bus.call(driver.capture)
    assert counters["frames_received"] == 1 and not dut.irq.value
    checker.finish()


if __name__ == "__main__":
    build, simulator = HERE / "build", sys.argv[1] if sys.argv[1:] else "verilator"
    modem = export_verilog(
        BUILT, out=build, blocks=["modem"], prefix="example", interrupt=True, overwrite=True
    )
    runner = get_runner(simulator)
    runner.build(
        sources=[HERE / "top.v", *modem],
        hdl_toplevel="top",
        build_dir=build / simulator,
        build_args=VERILATOR_FLAGS if simulator == "verilator" else [],
    )
    tests, failures = get_results(runner.test(test_module="test_top", hdl_toplevel="top"))
    sys.exit(failures or not tests)
