"""cocotbext-axi on an exported modulator, using only what the export's files say."""

import json
import struct
from itertools import cycle
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

JOB = json.loads(Path("job.json").read_text())


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def load_and_modulate(dut):
    def attach(kind, prefix, pauses):
        port = kind(AxiStreamBus.from_prefix(dut, prefix), dut.aclk, dut.aresetn, False)
        port.set_pause_generator(cycle(pauses))
        return port

    Clock(dut.aclk, 10, "ns").start()
    taps = attach(AxiStreamSource, "s_axis_taps", [0, 1])
    chips = attach(AxiStreamSource, "s_axis_chips", [0, 0, 1])
    samples = attach(AxiStreamSink, "m_axis_samples", [0] * 9 + [1] * 70)
    dut.overlap.value = JOB["overlap"]
    dut.aresetn.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1

    await taps.send(b"".join(bytes.fromhex(word)[::-1] for word in JOB["taps"]))
    await taps.wait()
    await ClockCycles(dut.aclk, 300)
    for _ in range(2):
        await chips.send(bytes(JOB["chips"]))
    for _ in range(2):
        frame = await samples.recv()
        assert [list(pair) for pair in struct.iter_unpack("<hh", frame.tdata)] == JOB["samples"]
