"""The radio block, of which one channel is wired."""

import time
from collections import deque
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from metamux_models.lib.arrays import Ints

from .blocks import Block, Chunk
from .converters import Converter
from .mpm import FrontEnd
from .releases import RELEASES, RadioMap

_RADIO_ID = 0x12AD1000
_WIDTH = 0x1004
_PORTS = 2
_STOP, _FINITE = 0, 1
_OVERFLOW = 2


class TransmitEvent(IntEnum):
    UNDERFLOW = 1
    BURST_SENT = 3


class Delays(NamedTuple):
    """How long every stream command is under way, and how much longer a start takes."""

    command_s: float = 0.0
    start_s: float = 0.01


class Radio(Block):
    """A `Bench` takes the samples at its input, and gives it those that it receives.

    post(endpoint, port, address, value, ticks) writes to the host, which is how events travel.
    """

    def __init__(
        self,
        front_end: FrontEnd,
        post: Callable[..., None],
        layout: RadioMap = RELEASES["4.3"].radio,
        channel: int = 0,
        delays: Delays | None = None,
    ) -> None:
        super().__init__(_RADIO_ID, ports=_PORTS)
        self.duc, self.ddc = (Converter(up=up, channel=channel) for up in (True, False))
        self.registers.update({0: layout.version, _WIDTH: 32 << 16 | 1})
        self.front_end, self.channel = front_end, channel
        self._post, self._map, self._delays = post, layout, delays or Delays()
        self._base = channel * layout.channel_stride
        self._commands: deque[tuple[float, float]] = deque()  # when, and how many samples
        self._wanted: float = 0  # samples that the last stream command still asks for
        self._ticks = 0

    @property
    def is_listening(self) -> bool:
        return self._wanted > 0

    @property
    def has_commands(self) -> bool:
        return bool(self._commands)

    @property
    def transmit_tuning(self) -> tuple[float, float]:
        """Centre frequency and sample rate, in Hz."""
        clock = self.front_end.clock_hz
        return self.front_end.lo_hz["TX"] + self.duc.shift * clock, clock / self.duc.ratio

    @property
    def receive_tuning(self) -> tuple[float, float]:
        clock = self.front_end.clock_hz
        return self.front_end.lo_hz["RX"] - self.ddc.shift * clock, clock / self.ddc.ratio

    def gain_db(self, direction: str) -> float:
        return self.front_end.gain_db.get(f"{direction}{self.channel + 1}", 0.0)

    def read(self, address: int) -> int:
        layout = self._map
        if address - layout.rx_data in (0, layout.channel_stride):  # UHD's test of the codec
            address += layout.tx_idle - layout.rx_data
        return super().read(address)

    def write(self, address: int, value: int) -> None:
        super().write(address, value)
        if address != self._base + self._map.rx_command:
            return
        command = value & 0b11  # the time of a timed command is ignored
        low, high = (self._register(self._map.rx_count + offset) for offset in (0, 4))
        wanted = {_STOP: 0, _FINITE: (high << 32 | low) // self.ddc.ratio}.get(command, np.inf)
        delay = self._delays.command_s + (self._delays.start_s if wanted else 0)
        self._commands.append((time.monotonic() + delay, wanted))

    def step(self) -> bool:
        if not self._commands or time.monotonic() < self._commands[0][0]:
            return False
        if wanted := self._commands.popleft()[1]:
            self._wanted = wanted
        else:
            self._stop()
        return True

    def reset(self) -> None:
        super().reset()
        self._commands.clear()
        self._wanted = 0

    def receive(self, samples: Ints, *, stop: bool = False) -> None:
        samples = samples[: int(min(len(samples), self._wanted))]
        self._wanted = 0 if stop else self._wanted - len(samples)
        size = self._register(self._map.rx_packet_items) or 1
        for start in range(0, len(samples), size):
            items = samples[start : start + size]
            is_final = not self._wanted and start + size >= len(samples)
            self.outputs[self.channel].append(Chunk(items, is_final, self._ticks))
            self._ticks += len(items) * self.ddc.ratio

    def overflow(self) -> None:
        """Stop receiving, as the hardware does until UHD restarts it."""
        if self.is_listening:
            self._stop()
            self._notify(self._map.rx_event_target, _OVERFLOW)

    def report(self, event: TransmitEvent) -> None:
        self._notify(self._map.tx_event_target, event)

    def _stop(self) -> None:
        self.receive(np.zeros((1, 2), np.int64), stop=True)

    def _register(self, address: int) -> int:
        return self.registers[self._base + address]

    def _notify(self, target: int, code: int) -> None:
        port, host, address = (self._register(target + 4 * index) for index in range(3))
        self._post(host, port, address, code, self._ticks)
