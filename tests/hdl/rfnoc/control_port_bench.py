"""cocotb tests of the adapter's control port, with a stand-in for the modem's registers."""

import random

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge

from metamux_models.control.registers import ADDRESS_BITS
from metamux_models.control.rfnoc import MONITOR_ADDRESS

REFUSED = 0x7FC
LONGEST_WAIT = 6


async def answer_as_modem(dut, registers):
    rng = random.Random(0)
    while True:
        await FallingEdge(dut.clk)
        dut["modem__bus__done"].value = 0
        dut["modem__bus__read_data"].value = rng.getrandbits(32)
        is_write = dut["modem__bus__write"].value
        if is_write or dut["modem__bus__read"].value:
            address = int(dut["modem__bus__address"].value)
            if is_write:
                registers[address] = int(dut["modem__bus__write_data"].value)
            for _ in range(rng.randint(1, LONGEST_WAIT)):
                await FallingEdge(dut.clk)
            dut["modem__bus__done"].value = 1
            dut["modem__bus__error"].value = address == REFUSED
            dut["modem__bus__read_data"].value = registers.get(address, 0)


async def start(dut):
    registers = {}
    Clock(dut.clk, 2, "step").start()
    for reset in (1, 1, 0):
        dut.rst.value = reset
        dut.req_rd.value = dut.req_wr.value = dut["modem__bus__done"].value = 0
        await FallingEdge(dut.clk)
    cocotb.start_soon(answer_as_modem(dut, registers))
    return registers


async def access(dut, address, value=None):
    dut.req_addr.value, dut.req_data.value = address, value or 0
    dut.req_rd.value, dut.req_wr.value = value is None, value is not None
    answers = []
    for _ in range(LONGEST_WAIT + 4):
        await FallingEdge(dut.clk)
        dut.req_rd.value = dut.req_wr.value = dut.req_addr.value = dut.req_data.value = 0
        if dut.resp_ack.value:
            answers.append(int(dut.resp_data.value))
    assert len(answers) == 1, f"{len(answers)} answers from {address:#x}"
    return answers[0]


@cocotb.test()
async def only_the_modems_addresses_reach_it(dut):
    registers = await start(dut)
    rng = random.Random(1)
    addresses = [0, 0xFFFFF, *(1 << bit | 4 for bit in range(20)), *rng.sample(range(1 << 20), 100)]
    for address in addresses:
        await access(dut, address, address + 1)
        assert await access(dut, address) == (0 if address >> ADDRESS_BITS else address + 1)
    assert registers == {a: a + 1 for a in addresses if not a >> ADDRESS_BITS}
    await access(dut, REFUSED, 5)
    assert await access(dut, REFUSED) == 0


@cocotb.test()
async def the_monitor_register_reads_back(dut):
    registers = await start(dut)
    assert await access(dut, MONITOR_ADDRESS) == 0
    await access(dut, MONITOR_ADDRESS, 1)
    assert [await access(dut, MONITOR_ADDRESS + offset) for offset in (0, 4)] == [1, 0]
    assert not registers
