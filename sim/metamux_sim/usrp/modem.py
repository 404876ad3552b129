"""Our block: the Verilog of `metamux rfnoc` in Verilator, with Python for its NoC shell."""

from dataclasses import replace
from typing import Any

import numpy as np

from metamux_hdl.rfnoc.core import RfnocCore
from metamux_models.control import rfnoc
from metamux_models.control.registers import ANSWER_CYCLES, REGISTERS
from metamux_models.errors import MetamuxError
from metamux_models.pace import engine_cycles
from metamux_models.settings import Link

from ..dut import Dut
from ..loop import Simulator
from .blocks import Block, Chunk

_INPUTS = {rfnoc.TRANSMIT_PORT: "tx_payload", rfnoc.RECEIVE_PORT: "rx_samples"}
_OUTPUTS = {rfnoc.TRANSMIT_PORT: "tx_samples", rfnoc.RECEIVE_PORT: "rx_payload"}
_BUSY = REGISTERS["busy"].address
_STEP_CYCLES = 2000  # few enough that UHD's packets are answered well within its 0.1 s
# The receiver may work without a transfer while it trains, and then on the chips in its queue.
_TRAINING_CYCLES, _QUEUED_CHIPS = 60_000, 9000


class ModemBlock(Block):
    """The clock runs in `step` and during register accesses, and rests while the modem is idle.

    clock_mhz: what the block tells the host that it runs at.
    """

    def __init__(self, link: Link, clock_mhz: float = 200.0) -> None:
        super().__init__(rfnoc.NOC_ID, ports=2)
        self._rtl = Simulator(Dut.built(RfnocCore, link))
        self._unfinished: dict[int, Any] = {}  # the start of each output's next packet
        self._rests_at = 0
        self._awake_cycles = _TRAINING_CYCLES + _QUEUED_CHIPS * engine_cycles(link)
        self._clock_khz = round(1000 * clock_mhz)

    def read(self, address: int) -> int:
        if address == rfnoc.CLOCK_KHZ_ADDRESS:  # so that one build serves for every clock
            return self._clock_khz
        return self._access("req_rd", address, 0)

    def write(self, address: int, value: int) -> None:
        self._access("req_wr", address, value)
        self._rests_at = max(self._rests_at, self._rtl.cycles + _STEP_CYCLES)

    def reset(self) -> None:
        super().reset()
        self._rtl.reset()
        self._unfinished.clear()

    def step(self) -> bool:
        feed = {name: _items(self.inputs[n][0]) for n, name in _INPUTS.items() if self.inputs[n]}
        if not feed and self._rtl.cycles >= self._rests_at and not self.read(_BUSY):
            return False
        room = {name: 0 for port, name in _OUTPUTS.items() if self.outputs[port].is_full}
        taken, given = self._rtl.step(_STEP_CYCLES, feed, room=room)
        for port, name in _INPUTS.items():
            if name in feed:
                chunk = self.inputs[port].popleft()
                if len(rest := chunk.items[taken[name] :]):
                    self.inputs[port].appendleft(replace(chunk, items=rest))
        for port, name in _OUTPUTS.items():
            self._give(port, given[name])
        if any(taken.values()) or any(len(items) for items in given.values()):
            self._rests_at = self._rtl.cycles + self._awake_cycles
        return True

    def _give(self, port: int, items: Any) -> None:
        items = np.concatenate([self._unfinished.get(port, items[:0]), items])
        *packets, self._unfinished[port] = np.split(items, np.flatnonzero(items["last"]) + 1)
        for packet in packets:
            rails = np.stack([packet["data"] >> 16, packet["data"]], axis=1).astype(np.int16)
            self.outputs[port].append(Chunk(rails.astype(np.int64), packet["end_of_burst"][-1]))

    def _access(self, strobe: str, address: int, value: int) -> int:
        rtl = self._rtl
        rtl["req_addr"], rtl["req_data"], rtl[strobe] = address, value, 1
        acknowledged = rtl.high_cycles("resp_ack")
        for cycles in (1, 8, 64, ANSWER_CYCLES):  # calls cost more than cycles
            rtl.tick(cycles)
            rtl[strobe] = 0
            if rtl.high_cycles("resp_ack") > acknowledged:
                return rtl["resp_data"]
        raise MetamuxError(f"the modem did not acknowledge address {address:#x}")


def _items(chunk: Chunk) -> dict[str, Any]:
    i, q = chunk.items.T & 0xFFFF
    last = np.arange(len(i)) == len(i) - 1
    return {"data": i << 16 | q, "last": last, "end_of_burst": chunk.end_of_burst}
