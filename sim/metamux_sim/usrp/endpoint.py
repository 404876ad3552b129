"""The stream endpoint: flow control between the host's streamers and the blocks."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .blocks import Block, Chunk
from .chdr import WORD_BYTES, Kind, Packet, StreamCommand, StreamStatus

_OWN_ID, _OUTPUT_CONTROL, _OUTPUT_PEER, _REPORT_OCTETS, _REPORT_PACKETS = 0, 8, 0x0C, 0x10, 0x18
_PEER_OCTETS, _PEER_PACKETS = 0x20, 0x28
_RUNNING, _STARTING = 1 << 31, 1 << 29
_INITIALIZE, _RESYNCHRONIZE = 0, 2
_SEQUENCE_ERROR = 2
_BUFFER_OCTETS = 1 << 16
_SEQUENCES = 1 << 16


class Endpoint(Block):
    """Its input goes to the host, and its output comes from there.

    `losses` may hold "in" and "out". Each makes one packet vanish, as on a bad network.
    """

    def __init__(self, send: Callable[[Packet], None]) -> None:
        super().__init__(noc_id=0, ports=1)
        self.losses: set[str] = set()
        self._send = send
        self._arrived: deque[Packet] = deque()
        self._taken = StreamStatus()
        self._source = self._expected = 0
        self._sequence = self._sent_octets = self._confirmed_octets = 0

    @property
    def id(self) -> int:
        return self.registers[_OWN_ID]

    def write(self, address: int, value: int) -> None:
        super().write(address, value)
        if address == _OUTPUT_CONTROL:
            self._sequence = self._sent_octets = self._confirmed_octets = 0
            self.registers.update({_OUTPUT_CONTROL: _STARTING, _PEER_OCTETS: 0})
            packets, octets = self.registers[_REPORT_PACKETS], self.registers[_REPORT_OCTETS]
            start = StreamCommand(source=self.id, code=_INITIALIZE, packets=packets, octets=octets)
            self._send(Packet(Kind.STREAM_COMMAND, self.registers[_OUTPUT_PEER], bytes(start)))

    def receive(self, packet: Packet) -> None:
        if packet.kind == Kind.STREAM_STATUS:
            status = StreamStatus.from_buffer_copy(packet.body)
            self._confirmed_octets = status.octets
            self.registers[_OUTPUT_CONTROL] = _RUNNING
            self.registers[_PEER_OCTETS] = status.octet_room
            self.registers[_PEER_PACKETS] = status.packet_room
        elif packet.kind == Kind.STREAM_COMMAND and _command(packet).code == _INITIALIZE:
            self._arrived.clear()
            self._source, self._expected = _command(packet).source, 0
            self._taken = StreamStatus(self.id, octet_room=_BUFFER_OCTETS, packet_room=0xFFFFFF)
            self._report()
        else:
            self._arrived.append(packet)

    def step(self) -> bool:
        return self._take_from_host() | self._send_to_host()

    def _take_from_host(self) -> bool:
        if not self._arrived or self.outputs[0].is_full:
            return False
        packet = self._arrived.popleft()
        self._taken.status = 0
        if packet.kind == Kind.STREAM_COMMAND:
            if (command := _command(packet)).code == _RESYNCHRONIZE:
                self._taken.packets, self._taken.octets = command.packets, command.octets
        elif not self._loses("in"):
            self._taken.status = 0 if packet.sequence == self._expected else _SEQUENCE_ERROR
            self._expected = (packet.sequence + 1) % _SEQUENCES
            start = WORD_BYTES if packet.kind == Kind.TIMED_DATA else 0
            items = np.frombuffer(packet.body[start:], "<i2").reshape(-1, 2).astype(np.int64)
            self.outputs[0].append(Chunk(items, packet.end_of_burst))
        self._taken.packets += 1
        self._taken.octets += packet.size
        self._report()
        return True

    def _send_to_host(self) -> bool:
        if not self.inputs[0]:
            return False
        chunk = self.inputs[0][0]
        kind, body = Kind.DATA, chunk.items.astype("<i2").tobytes()
        if chunk.ticks is not None:
            kind, body = Kind.TIMED_DATA, chunk.ticks.to_bytes(WORD_BYTES, "little") + body
        peer = self.registers[_OUTPUT_PEER]
        packet = Packet(kind, peer, body, self._sequence, chunk.end_of_burst)
        if self._sent_octets + packet.size - self._confirmed_octets > self.registers[_PEER_OCTETS]:
            return False
        self.inputs[0].popleft()
        self._sequence = (self._sequence + 1) % _SEQUENCES
        if not self._loses("out"):
            self._sent_octets += packet.size
            self._send(packet)
        return True

    def _loses(self, direction: str) -> bool:
        is_lost = direction in self.losses
        self.losses.discard(direction)
        return is_lost

    def _report(self) -> None:
        self._send(Packet(Kind.STREAM_STATUS, self._source, bytes(self._taken)))


def _command(packet: Packet) -> Any:
    return StreamCommand.from_buffer_copy(packet.body)
