"""The FPGA image: its blocks, their static wiring, and the registers that describe both."""

from collections.abc import Sequence

from .blocks import Block
from .chdr import PROTOCOL_VERSION

Port = tuple[Block, int]

_E320 = 0xE320
_SLOT_BYTES = 64
_EDGE_TABLE = 0x10000
_RESET_REGISTER, _RESET_DATA_PATH = 4, 0b100
_CONTROL_FIFO_LOG2 = 5
_MTU_LOG2 = 10
_FLUSHED = 0b10


class Image(Block):
    """Control port 0, which UHD calls client zero. `blocks` starts with the stream endpoint."""

    def __init__(self, blocks: Sequence[Block], edges: Sequence[tuple[Port, Port]]) -> None:
        super().__init__(noc_id=0, ports=0)
        self.ports = [self, *blocks]
        counts = 1 << 31 | 1 << 20 | (len(blocks) - 1) << 10 | 1  # crossbar, transport, endpoint
        self._hold(0, PROTOCOL_VERSION, counts, len(edges), _E320 << 16, 1)
        for slot, block in enumerate(blocks, start=1):
            shape = 1 | len(block.inputs) << 6 | len(block.outputs) << 12 | _CONTROL_FIFO_LOG2 << 18
            self._hold(slot * _SLOT_BYTES, shape | 1 << 24, block.noc_id, _MTU_LOG2 << 2 | _FLUSHED)
        table = [self._number(source) << 16 | self._number(sink) for source, sink in edges]
        self._hold(_EDGE_TABLE, len(table), *table)
        for (source, output), (sink, port) in edges:
            sink.inputs[port] = source.outputs[output]

    def write(self, address: int, value: int) -> None:
        slot, register = divmod(address, _SLOT_BYTES)
        if register == _RESET_REGISTER and value & _RESET_DATA_PATH:
            self.ports[slot].reset()

    def step(self) -> bool:
        return any([block.step() for block in self.ports[1:]])

    def _hold(self, address: int, *values: int) -> None:
        self.registers.update({address + 4 * index: value for index, value in enumerate(values)})

    def _number(self, port: Port) -> int:
        return self.ports.index(port[0]) << 6 | port[1]
