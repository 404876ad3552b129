"""The radio block with its up- and down-converter, for the first channel.

Samples stay at the baseband rate throughout: the converters only note their ratio and frequency.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from metamux_models.lib.arrays import Ints

from .blocks import Block, Chunk
from .mpm import FrontEnd

_RADIO_ID, _DUC_ID, _DDC_ID = 0x12AD1000, 0xD0C00000, 0xDDC00000
_VERSION = 1

_HALFBANDS, _LARGEST_CIC, _DECIMATION, _INTERPOLATION, _FREQUENCY = 8, 16, 0x400, 0x408, 0x420

_WIDTH, _RX_COMMAND, _RX_COUNT, _RX_PACKET_ITEMS = 0x1004, 0x1014, 0x1018, 0x1028
_RX_DATA, _TX_IDLE, _CHANNEL_STRIDE = 0x103C, 0x1040, 128
_RX_EVENT_TARGET, _TX_EVENT_TARGET = 0x1030, 0x104C  # three registers: port, endpoint, address
_STOP, _FINITE = 0, 1
_OVERFLOW = 2


class TransmitEvent(IntEnum):
    UNDERFLOW = 1
    BURST_SENT = 3


class Converter(Block):
    def __init__(self, *, up: bool) -> None:
        super().__init__(_DUC_ID if up else _DDC_ID, ports=1)
        self._ratio = _INTERPOLATION if up else _DECIMATION
        self.registers.update({0: _VERSION, _HALFBANDS: 3, _LARGEST_CIC: 255, self._ratio: 1})

    @property
    def ratio(self) -> int:
        return self.registers[self._ratio]

    @property
    def shift(self) -> float:
        """What it adds to the signal's frequency, in cycles a sample at the radio's rate."""
        return (self.registers[_FREQUENCY] / 2**32 + 0.5) % 1 - 0.5

    def step(self) -> bool:
        can_pass = bool(self.inputs[0]) and not self.outputs[0].is_full
        if can_pass:
            self.outputs[0].append(self.inputs[0].popleft())
        return can_pass


class Radio(Block):
    """A `Bench` takes the samples at its input, and gives it those that it receives.

    post(endpoint, port, address, value, ticks) writes to the host, which is how events travel.
    """

    def __init__(self, front_end: FrontEnd, post: Callable[..., None]) -> None:
        super().__init__(_RADIO_ID, ports=2)
        self.duc, self.ddc = Converter(up=True), Converter(up=False)
        self.registers.update({0: _VERSION, _WIDTH: 32 << 16 | 1})
        self._front_end, self._post = front_end, post
        self._wanted: float = 0  # samples that the last stream command still asks for
        self._ticks = 0

    @property
    def is_listening(self) -> bool:
        return self._wanted > 0

    @property
    def transmit_tuning(self) -> tuple[float, float]:
        """Centre frequency and sample rate, in Hz."""
        clock = self._front_end.clock_hz
        return self._front_end.lo_hz["TX"] + self.duc.shift * clock, clock / self.duc.ratio

    @property
    def receive_tuning(self) -> tuple[float, float]:
        clock = self._front_end.clock_hz
        return self._front_end.lo_hz["RX"] - self.ddc.shift * clock, clock / self.ddc.ratio

    def read(self, address: int) -> int:
        if address in (_RX_DATA, _RX_DATA + _CHANNEL_STRIDE):  # UHD's loopback test of the codec
            address += _TX_IDLE - _RX_DATA
        return super().read(address)

    def write(self, address: int, value: int) -> None:
        super().write(address, value)
        if address != _RX_COMMAND:
            return
        command = value & 0b11  # a timed command is carried out at once
        if command == _STOP:
            self.receive(np.zeros((1, 2), np.int64), stop=True)
        elif command == _FINITE:
            count = self.registers[_RX_COUNT + 4] << 32 | self.registers[_RX_COUNT]
            self._wanted = count // self.ddc.ratio
        else:
            self._wanted = np.inf

    def reset(self) -> None:
        super().reset()
        self._wanted = 0

    def receive(self, samples: Ints, *, stop: bool = False) -> None:
        samples = samples[: int(min(len(samples), self._wanted))]
        self._wanted = 0 if stop else self._wanted - len(samples)
        size = self.registers[_RX_PACKET_ITEMS] or 1
        for start in range(0, len(samples), size):
            items = samples[start : start + size]
            is_final = not self._wanted and start + size >= len(samples)
            self.outputs[0].append(Chunk(items, is_final, self._ticks))
            self._ticks += len(items) * self.ddc.ratio

    def overflow(self) -> None:
        """Stop receiving, as the hardware does until UHD restarts it."""
        if self.is_listening:
            self.write(_RX_COMMAND, _STOP)
            self._notify(_RX_EVENT_TARGET, _OVERFLOW)

    def report(self, event: TransmitEvent) -> None:
        self._notify(_TX_EVENT_TARGET, event)

    def _notify(self, target: int, code: int) -> None:
        port, host, address = (self.registers[target + 4 * index] for index in range(3))
        self._post(host, port, address, code, self._ticks)
