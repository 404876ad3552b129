"""cocotb test of an AXI top. The host's driver runs on cocotbext-axi's AXI4-Lite manager."""

import json
import logging
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles, gather
from cocotbext import axi

from metamux_host.devices.driver import Driver, WordBus
from metamux_models.control.registers import ID, REGISTERS, Part
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

JOB = json.loads(Path("job.json").read_text())
PARTS, LOADED = Part(JOB["parts"]), Link(**JOB["loaded"])
PAYLOAD = b"eleven byte"


def pauses(seed):
    rng = random.Random(seed)
    while True:
        yield rng.random() < 0.3


async def start(dut):
    logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
    for name in ("s_axis_tx_payload_tvalid", "s_axis_rx_samples_tvalid"):
        if hasattr(dut, name):
            dut[name].value = 0
    Clock(dut.aclk, 2, "step").start()
    dut.aresetn.value = 0
    control = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, "s_axi"), dut.aclk)
    await ClockCycles(dut.aclk, 3)
    dut.aresetn.value = 1
    return control


def stream(dut, name, paused=False):
    kind = axi.AxiStreamSource if name.startswith("s_") else axi.AxiStreamSink
    port = kind(axi.AxiStreamBus.from_prefix(dut, name), dut.aclk)
    port.set_pause_generator(pauses(name) if paused else None)
    return port


@cocotb.test(timeout_time=20_000, timeout_unit="step")
async def overlapping_accesses_with_pauses_on_every_channel(dut):
    control = await start(dut)
    reading, writing = control.read_if, control.write_if
    channels = [reading.ar_channel, reading.r_channel]
    channels += [writing.aw_channel, writing.w_channel, writing.b_channel]
    for seed, channel in enumerate(channels):
        channel.set_pause_generator(pauses(seed))

    address = REGISTERS["frame_bytes"].address
    writes = [control.write(address, (1 + n).to_bytes(4, "little")) for n in range(20)]
    answers = await gather(*writes, *(control.read(0, 4) for _ in range(20)))
    assert {answer.resp for answer in answers} == {axi.AxiResp.OKAY}
    assert {answer.data for answer in answers[20:]} == {ID.to_bytes(4, "little")}

    refused = [control.write(address, b"\7"), control.write(address, bytes(4))]
    refused += [control.write(0, bytes(4)), control.read(0xFFC, 4)]
    assert {answer.resp for answer in await gather(*refused)} == {axi.AxiResp.SLVERR}
    assert await control.read_dword(address) == 20
    counter = await control.read(REGISTERS["frames_received"].address, 4)
    assert (counter.resp == axi.AxiResp.OKAY) == (Part.RECEIVER in PARTS)


@cocotb.test(timeout_time=1_000_000, timeout_unit="step")
async def a_link_is_loaded_and_carries_a_packet(dut):
    control = await start(dut)

    async def write32(address, word):
        assert (await control.write(address, word.to_bytes(4, "little"))).resp == axi.AxiResp.OKAY

    driver = await bridge(Driver)(WordBus(resume(control.read_dword), resume(write32)))
    assert driver.parts == PARTS
    link = await bridge(driver.load)(LOADED)
    samples = transmit(link, PAYLOAD, 0, True)

    async def send():
        source = stream(dut, "s_axis_tx_payload", paused=True)
        sink = stream(dut, "m_axis_tx_samples", paused=True)
        await source.send(PAYLOAD)
        assert (await sink.recv()).tdata == samples.astype("<i2").tobytes()

    async def receive():
        heard = np.pad(samples // 2, ((40, 0), (0, 0)))
        (frame,) = (model := Receiver(link)).push(heard) + model.flush()
        source = stream(dut, "s_axis_rx_samples")
        payloads, statuses = stream(dut, "m_axis_rx_payload", True), stream(dut, "m_axis_rx_status")
        await source.send(np.pad(heard, ((0, 20_000), (0, 0))).astype("<i2").tobytes())
        assert (await payloads.recv()).tdata == frame.payload == PAYLOAD
        assert frame.error_energy.to_bytes(4, "little") in bytes((await statuses.recv()).tdata)
        captured = await bridge(driver.capture)()
        assert (captured["frames_received"], captured["frames_damaged"]) == (1, 0)
        assert (captured["power"], captured["carrier_step"]) == (frame.power, frame.carrier_step)

    await gather(
        *(half() for part, half in zip(Part, (send, receive), strict=False) if part in PARTS)
    )
