"""A board's registers, through its serial bridge."""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import serial

from metamux_models.control.serial_protocol import (
    BAUD,
    PROTOCOL_VERSION,
    SEQUENCE_BITS,
    Kind,
    Message,
    Parser,
    encode,
)
from metamux_models.errors import MetamuxError

# Requests sent before their replies are read: a USB adapter can add 16 ms to each round trip.
_WINDOW = 48
_SEQUENCES = 1 << SEQUENCE_BITS
_TRIES = 8


class SerialBus:
    """A `driver.Bus` that sends again what a damaged byte has lost, and never writes twice.

    It gives up after `timeout` seconds with no progress.

    retries: how often it has had to find its place again.
    """

    def __init__(self, port: str, timeout: float = 4) -> None:
        self.retries = 0
        self._name, self._timeout, self._parser = port, timeout, Parser()
        self._next_sequence: int | None = None
        with self._naming_failures("cannot open"):
            # The second stop bit gives the board time to reply as fast as it is asked.
            self._port = serial.Serial(
                port,
                BAUD,
                stopbits=serial.STOPBITS_TWO,
                timeout=timeout / _TRIES,
                write_timeout=timeout,
                exclusive=True,
            )

    def close(self) -> None:
        self._port.close()

    def read(self, addresses: Sequence[int]) -> list[int]:
        return self._exchange([Message(Kind.READ, address=address) for address in addresses])

    def write(self, address: int, words: Sequence[int]) -> None:
        self._exchange([Message(Kind.WRITE, address=address, data=word) for word in words])

    def _exchange(self, requests: list[Message]) -> list[int]:
        words: list[int] = []
        fruitless = 0
        with self._naming_failures("lost the board on"):
            while window := requests[len(words) :][:_WINDOW]:
                done = self._send_window(window)
                words += done
                fruitless = 0 if done else fruitless + 1
                if fruitless == _TRIES:
                    raise MetamuxError(f"too many bytes are damaged on {self._name}")
        return words

    def _send_window(self, window: list[Message]) -> list[int]:
        """The answers to as many requests, from the first on, as need not be sent again."""
        first = self._next_sequence
        if first is None:
            first = self._synchronize().sequence
        self._next_sequence = None  # until it is known again, in case of an error or Ctrl-C
        numbered = [
            each._replace(sequence=(first + n) % _SEQUENCES) for n, each in enumerate(window)
        ]
        self._port.write(b"".join(map(encode, numbered)))

        words = []
        replies = (reply for reply in self._replies() if reply.kind in (Kind.DONE, Kind.REFUSED))
        for request, reply in zip(numbered, replies, strict=False):
            if (reply.sequence, reply.address) != (request.sequence, request.address):
                break
            if reply.kind == Kind.REFUSED:
                action = "read" if request.kind == Kind.READ else f"write {request.data} to"
                raise MetamuxError(f"the board refused to {action} 0x{request.address:03X}")
            words.append(reply.data)
        if len(words) == len(window):
            self._next_sequence = (first + len(window)) % _SEQUENCES
            return words

        self.retries += 1
        place = self._synchronize()
        if not place.address:
            raise MetamuxError(f"the board on {self._name} was reset, and has lost its settings")
        self._next_sequence = place.sequence
        # Writes that were carried out stay done, even if their replies were lost.
        return (
            [0] * ((place.sequence - first) % _SEQUENCES) if window[0].kind == Kind.WRITE else words
        )

    def _synchronize(self) -> Message:
        """Ask the bridge where it is. The token tells its reply from those still on their way."""
        token = secrets.randbits(32)
        for _ in range(_TRIES):
            self._port.write(encode(Message(Kind.SYNC, data=token)))
            for reply in self._replies():
                if (reply.kind, reply.data) != (Kind.SYNCED, token):
                    continue
                if reply.version != PROTOCOL_VERSION:
                    raise MetamuxError(
                        f"the board speaks serial protocol {reply.version}, but this software "
                        f"{PROTOCOL_VERSION}: build the image again"
                    )
                return reply
        raise MetamuxError(
            f"no answer on {self._name} in {self._timeout:g} s: "
            "check the port, the board's power, and that it holds a metamux image"
        )

    def _replies(self) -> Iterator[Message]:
        """The intact messages that come within the time of one try."""
        deadline = time.monotonic() + self._timeout / _TRIES
        while time.monotonic() < deadline:
            yield from self._parser.push(self._port.read(self._port.in_waiting or 1))

    @contextmanager
    def _naming_failures(self, what: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:  # pyserial's own errors are OSErrors
            cause = getattr(error.__context__, "strerror", None) or error
            raise MetamuxError(f"{what} {self._name}: {cause}") from None
