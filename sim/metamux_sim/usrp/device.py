"""One software USRP: its sockets on a loopback address, and the image behind them."""

import selectors
import socket
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial

from metamux_models.control import rfnoc
from metamux_models.errors import MetamuxError

from .blocks import Block
from .chdr import WORD_BYTES, Access, Kind, Packet, Transaction
from .endpoint import Endpoint
from .image import Image, Port
from .management import manage
from .mpm import CHDR_PORT, DISCOVERY_PORT, RPC_PORT, Mpm
from .radio import Delays, Radio
from .releases import release_of

_LARGEST_DATAGRAM = 9000
_WRITE, _READ = 1, 2


class Device:
    """`modem` sits between the stream endpoint and the converters; None gives a stock image.

    Each socket is registered with `selector`, its data being the function to call when it is ready.
    """

    def __init__(
        self,
        host: str,
        modem: Block | None,
        selector: selectors.BaseSelector,
        uhd_version: str,
        *,
        converters: bool = True,
        channel: int = 0,
        delays: Delays | None = None,
    ) -> None:
        self.args = f"type=e3xx,addr={host},mgmt_addr={host}"
        self._mpm = Mpm(host, uhd_version)
        self.endpoint = Endpoint(self._send)
        layout = release_of(uhd_version).radio
        self.radio = Radio(self._mpm.front_end, self._post, layout, channel, delays)
        self.image = _wire(self.endpoint, self.radio, modem, converters)
        self._selector = selector
        self._peers: dict[int, tuple[str, int]] = {}  # of each of the host's endpoints
        self._sockets = ExitStack()
        try:
            self._chdr = self._bind(host, CHDR_PORT, socket.SOCK_DGRAM, self._on_packet)
            self._bind(host, DISCOVERY_PORT, socket.SOCK_DGRAM, self._on_discovery)
            self._bind(host, RPC_PORT, socket.SOCK_STREAM, self._on_connection).listen()
        except OSError as error:
            self.close()
            raise MetamuxError(f"cannot listen on {host}: {error.strerror}") from None

    def close(self) -> None:
        self._sockets.close()

    def _bind(
        self, host: str, port: int, kind: int, handler: Callable[[socket.socket], None]
    ) -> socket.socket:
        server = self._sockets.enter_context(socket.socket(type=kind))
        if kind == socket.SOCK_STREAM:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.bind((host, port))
        self._selector.register(server, selectors.EVENT_READ, handler)
        return server

    def _on_discovery(self, server: socket.socket) -> None:
        datagram, peer = server.recvfrom(_LARGEST_DATAGRAM)
        server.sendto(self._mpm.discover(datagram), peer)

    def _on_connection(self, server: socket.socket) -> None:
        connection = self._sockets.enter_context(server.accept()[0])
        handler = partial(self._on_calls, self._mpm.session())
        self._selector.register(connection, selectors.EVENT_READ, handler)

    def _on_calls(self, answer: Callable[[bytes], bytes], connection: socket.socket) -> None:
        with suppress(ConnectionError):
            if data := connection.recv(_LARGEST_DATAGRAM):
                return connection.sendall(answer(data))
        self._selector.unregister(connection)
        connection.close()

    def _on_packet(self, server: socket.socket) -> None:
        datagram, peer = server.recvfrom(_LARGEST_DATAGRAM)
        packet = Packet.parse(datagram)
        if packet.kind == Kind.MANAGEMENT:
            self._peers[int.from_bytes(packet.body[:2], "little")] = peer
            if reply := manage(packet, self.endpoint, self._mpm.device_id):
                self._send(reply)
        elif packet.kind == Kind.CONTROL:
            self._access_register(packet)
        else:
            self.endpoint.receive(packet)

    def _access_register(self, packet: Packet) -> None:
        transaction = Transaction.from_buffer_copy(packet.body)
        if transaction.ack:  # of one of the radio's events
            return
        timestamp = packet.body[WORD_BYTES:-WORD_BYTES]
        access = Access.from_buffer_copy(packet.body[-WORD_BYTES:])
        block = self.image.ports[transaction.to_port]
        if access.code == _WRITE:
            block.write(access.address, access.data)
        elif access.code == _READ:
            access.data = block.read(access.address)
        host, transaction.source, transaction.ack = transaction.source, self.endpoint.id, 1
        transaction.to_port, transaction.from_port = transaction.from_port, transaction.to_port
        self._send(Packet(Kind.CONTROL, host, bytes(transaction) + timestamp + bytes(access)))

    def _post(self, host: int, port: int, address: int, value: int, ticks: int) -> None:
        transaction = Transaction(port, port, count=1, timed=1, source=self.endpoint.id)
        access = Access(address, byte_enable=0xF, code=_WRITE, data=value)
        body = bytes(transaction) + ticks.to_bytes(WORD_BYTES, "little") + bytes(access)
        self._send(Packet(Kind.CONTROL, host, body))

    def _send(self, packet: Packet) -> None:
        if peer := self._peers.get(packet.destination):
            self._chdr.sendto(bytes(packet), peer)


def _wire(endpoint: Endpoint, radio: Radio, modem: Block | None, converters: bool) -> Image:
    """One channel of the image that `metamux rfnoc` writes, or of a stock one."""
    outward: list[Port] = [(modem, rfnoc.TRANSMIT_PORT)] if modem else []
    inward: list[Port] = [(modem, rfnoc.RECEIVE_PORT)] if modem else []
    chain = (radio.duc, radio, radio.ddc) if converters else (radio,)
    ring = [(endpoint, 0), *outward, *((block, radio.channel) for block in chain), *inward]
    blocks = list(dict.fromkeys(block for block, _ in ring))
    return Image(blocks, list(zip(ring, ring[1:] + ring[:1], strict=True)))
