"""Management packets, with which UHD maps the path from the network to the stream endpoint."""

from enum import IntEnum

from .blocks import Block
from .chdr import WORD_BYTES, Kind, Operation, Packet, Route, words

_Identity = words(device=16, kind=4, instance=10, details=18)
# The path, as each node describes itself.
_TRANSPORT = {"kind": 3}
_CROSSBAR = {"kind": 1, "details": 2 | 1 << 8}  # two ports, of which one is a transport
_ENDPOINT = {"kind": 2, "details": 0b11 | 1 << 2 | 1 << 8}  # control and data, one port each way


class _Code(IntEnum):
    RETURN = 3
    ASK_IDENTITY = 4
    IDENTITY = 5
    WRITE = 6
    READ = 7
    VALUE = 8


def manage(packet: Packet, endpoint: Block, device_id: int) -> Packet | None:
    """Let each node on the path carry out its hop, until one sends the packet back."""
    route = Route.from_buffer_copy(packet.body)
    hops = _split_hops(packet.body[WORD_BYTES:])
    for node in (_TRANSPORT, _CROSSBAR, _ENDPOINT):
        if len(hops) < 2:  # the last hop is the host's own, and collects the answers
            break
        hop = hops.pop(0)
        for code, payload in hop:
            value, address = divmod(payload, 1 << 16)
            if code == _Code.ASK_IDENTITY:
                identity = int.from_bytes(_Identity(device=device_id, **node), "little")
                hops[0].append((_Code.IDENTITY, identity))
            elif code == _Code.WRITE and node is _ENDPOINT:
                endpoint.write(address, value)
            elif code == _Code.READ:
                hops[0].append((_Code.VALUE, endpoint.read(address) << 16 | address))
        if any(code == _Code.RETURN for code, _ in hop):
            host, route.source, route.hops = route.source, packet.destination, len(hops)
            return Packet(Kind.MANAGEMENT, host, bytes(route) + _join_hops(hops), packet.sequence)
    return None


def _split_hops(body: bytes) -> list[list[tuple[int, int]]]:
    hops, hop = [], []
    for offset in range(0, len(body), WORD_BYTES):
        operation = Operation.from_buffer_copy(body, offset)
        hop.append((operation.code, operation.payload))
        if not operation.pending:
            hops.append(hop)
            hop = []
    return hops


def _join_hops(hops: list[list[tuple[int, int]]]) -> bytes:
    return b"".join(
        Operation(len(hop) - done, code, payload)
        for hop in hops
        for done, (code, payload) in enumerate(hop, start=1)
    )
