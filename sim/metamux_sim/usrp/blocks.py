"""What the blocks of an image have in common."""

from collections import defaultdict, deque
from dataclasses import dataclass

from metamux_models.lib.arrays import Ints

_WIRE_DEPTH = 4


@dataclass(frozen=True)
class Chunk:
    """One packet's sc16 items, as rows of I and Q."""

    items: Ints
    end_of_burst: bool = False
    ticks: int | None = None


class Wire(deque[Chunk]):
    """A static connection. Its source waits while it is full."""

    @property
    def is_full(self) -> bool:
        return len(self) >= _WIRE_DEPTH


class Block:
    """A NoC block with as many outputs as inputs, whose registers just hold what was written."""

    def __init__(self, noc_id: int, ports: int) -> None:
        self.noc_id = noc_id
        self.inputs = [Wire() for _ in range(ports)]
        self.outputs = [Wire() for _ in range(ports)]
        self.registers: defaultdict[int, int] = defaultdict(int)

    def read(self, address: int) -> int:
        return self.registers[address]

    def write(self, address: int, value: int) -> None:
        self.registers[address] = value

    def reset(self) -> None:
        for wire in self.inputs + self.outputs:
            wire.clear()

    def step(self) -> bool:
        """Do a little work, and say whether there was any."""
        return False
