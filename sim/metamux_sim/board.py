"""A board in Verilator, reached through the pins of its serial port."""

from functools import cache

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_hdl.station import LED_COUNT, Station
from metamux_models.control.registers import REGISTERS
from metamux_models.control.serial_protocol import BAUD, Kind, Message, encode
from metamux_models.errors import MetamuxError
from metamux_models.frame import air_chips
from metamux_models.settings import Link

from .dut import Dut
from .loop import Simulator

# So slow a clock keeps the serial port from taking most of the simulation's cycles.
_CLOCK_MHZ = 4
CYCLES_PER_BIT = _CLOCK_MHZ * 10**6 // BAUD
_MOST_CYCLES_PER_CHIP = 10_000
_ROUNDS = 3


class SimulatedBoard:
    """`Station`, with the host's end of the wire. That sends two stop bits, as the driver does."""

    def __init__(self, link: Link) -> None:
        self.simulator = Simulator(_exported(link))
        self._heard = np.ones(0, np.int64)

    def run(self, sent: bytes, idle_cycles: int) -> bytes:
        """Send bytes, run on for a while, and return the bytes that came back meanwhile."""
        bits = np.unpackbits(np.frombuffer(sent, np.uint8)[:, None], axis=1, bitorder="little")
        characters = np.pad(bits, ((0, 0), (1, 2)), constant_values=((0, 0), (0, 1)))
        feed = {"rx_levels": np.repeat(characters, CYCLES_PER_BIT)} if sent else {}
        levels = self.simulator.run(feed, linger=idle_cycles)["tx_levels"]
        return self._decode(np.concatenate([self._heard, levels]))

    def _decode(self, levels: np.ndarray) -> bytes:
        middles = CYCLES_PER_BIT * np.arange(1, 10) + CYCLES_PER_BIT // 2
        received, position = bytearray(), 0
        self._heard = levels[:0]
        for start in np.flatnonzero(np.diff(levels, prepend=1) < 0):
            if start < position:
                continue
            position = start + middles[-1]
            if position >= len(levels):
                self._heard = levels[start:]
                break
            if levels[position]:
                received.extend(np.packbits(levels[start + middles[:-1]], bitorder="little"))
        return bytes(received)


def cycles_per_frame(link: Link) -> float:
    """Cycles from one received frame to the next, once a long burst in loopback has settled."""
    settings = {"source_on": 1, "checker_on": 1, "loopback": 1, "send_frames": 1000}
    requests = [Message(Kind.SYNC)] + [
        Message(Kind.WRITE, sequence, REGISTERS[name].address, value)
        for sequence, (name, value) in enumerate(settings.items())
    ]
    board = SimulatedBoard(link)
    board.run(b"".join(map(encode, requests)), 0)

    def cycles_for(frames: int) -> int:
        simulator, limit = board.simulator, frames * air_chips(link) * _MOST_CYCLES_PER_CHIP
        before = simulator.cycles
        try:
            simulator.run(until={"good_frames": frames}, max_cycles=limit)
        except MetamuxError:
            raise MetamuxError("in simulation, this modem does not decode its own frames") from None
        return simulator.cycles - before

    # Frames come in bunches, one from each engine.
    frames = _ROUNDS * link.engines
    cycles_for(frames)
    return cycles_for(frames) / frames


@cache
def _exported(link: Link) -> Dut:
    return Dut.of(_Wired(link))


class _Wired(wiring.Component):
    """The serial pins as streams of one level a cycle, which the compiled loop can drive."""

    rx_levels: In(stream.Signature(1, always_ready=True))
    tx_levels: Out(stream.Signature(1, always_valid=True, always_ready=True))
    good_frames: Out(stream.Signature(1, always_ready=True))
    leds: Out(LED_COUNT)

    def __init__(self, link: Link) -> None:
        self._station = Station(link, _CLOCK_MHZ)
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.station = station = self._station
        m.d.comb += [
            station.uart_rx.eq(self.rx_levels.payload | ~self.rx_levels.valid),
            self.tx_levels.payload.eq(station.uart_tx),
            self.good_frames.valid.eq(station.modem.good_frame),
            self.leds.eq(station.leds),
        ]
        return m
