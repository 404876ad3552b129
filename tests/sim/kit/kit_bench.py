"""The public drivers and checker on the whole modem. All tests but the first are meant to fail."""

from dataclasses import replace
from itertools import cycle

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

from links import SMALL
from metamux.testbench import Checker, FrameSink, PayloadSource, SampleSink, SampleSource

test = cocotb.test(timeout_time=5, timeout_unit="ms")


async def start(dut, link):
    Clock(dut.aclk, 10, "ns").start()
    dut.aresetn.value = dut.s_axis_tx_payload_tvalid.value = dut.s_axis_rx_samples_tvalid.value = 0
    await ClockCycles(dut.aclk, 2)
    dut.aresetn.value = 1
    return Checker(link, dut)


async def sent_and_heard(dut, meddle=lambda checker: None):
    checker = await start(dut, SMALL)
    samples = SampleSink(dut, dut.aclk, pauses=cycle([True] + [False] * 6))
    frames, source = FrameSink(dut, dut.aclk), SampleSource(dut, dut.aclk)
    await PayloadSource(dut, dut.aclk).send(b"abc")
    sent = await samples.receive()
    await source.send(-sent // 2)
    meddle(checker)
    cocotb.start_soon(source.send(np.zeros((50_000, 2), int)))
    frame = await frames.receive()
    await ClockCycles(dut.aclk, 2)
    checker.finish()
    assert (frame.payload, frame.crc_ok, frame.last) == (b"abc", True, True)
    assert (checker.samples, checker.frames) == (len(sent), 1)


@test
async def right(dut):
    await sent_and_heard(dut)


@test
async def another_frame(dut):
    def flip_a_sample(checker):
        checker._heard[len(checker._heard) // 2] ^= 0x400

    await sent_and_heard(dut, flip_a_sample)


@test
async def another_pulse(dut):
    await start(dut, replace(SMALL, pulse="hamming"))
    samples = SampleSink(dut, dut.aclk)
    await PayloadSource(dut, dut.aclk).send(b"abc")
    await samples.receive()


@test
async def unfinished(dut):
    checker = await start(dut, SMALL)
    await PayloadSource(dut, dut.aclk).send(b"abc")
    await ClockCycles(dut.aclk, 2)
    checker.finish()


@test
async def idle(dut):
    (await start(dut, SMALL)).finish()


@test
async def unsteady_payload(dut):
    await start(dut, SMALL)
    dut.m_axis_tx_samples_tready.value = 0
    dut.s_axis_tx_payload_tvalid.value = dut.s_axis_tx_payload_tlast.value = 1
    for number in range(20_000):
        dut.s_axis_tx_payload_tdata.value = number % 256
        await ClockCycles(dut.aclk, 1)
