"""UHD's streamers: bounded waits, and a count of what goes wrong in them."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Ints

from .binding import load_uhd

DISTURBANCES = ("overflows", "underflows", "dropped_packets")
PATIENCE_S = 5.0
Items = NDArray[np.uint32]

_POLL_S = 0.1
_CHUNK_ITEMS = 1 << 14
_FIRST_ITEMS = 512  # waited for before anything is sent: the receiver needs them before a frame
_MOST_PIECES = 1 << 14  # a gibibyte
_STOP_S = 2.0  # for the end of a stream, which may never come after an overflow
_TRANSMIT_EVENTS = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "dropped_packets",
    "seq_error_in_packet": "dropped_packets",
}


def disturbances(events: Counter[str]) -> str:
    """Those that have been counted, in words; nothing if there were none."""
    return " and ".join(name.replace("_", " ") for name in DISTURBANCES if events[name])


def sc16(channel: int = 0) -> Any:
    """Arguments for a streamer that passes 16-bit I and Q unchanged."""
    arguments = load_uhd().usrp.StreamArgs("sc16", "sc16")
    arguments.channels = [channel]
    return arguments


def to_items(samples: Ints) -> Items:
    return samples.astype("<i2").view(np.uint32).ravel()


def to_samples(items: Items) -> Ints:
    return items.view("<i2").reshape(-1, 2).astype(np.int64)


class Sender:
    def __init__(self, streamer: Any, events: Counter[str]) -> None:
        self._streamer, self._events = streamer, events
        self._types = load_uhd().types

    def send_burst(self, samples: Ints) -> None:
        self.send_items(np.append(to_items(samples), np.uint32(0)))

    def send_items(self, items: Items) -> None:
        """Send one burst. It is ended however this call ends, which stops the transmitter."""
        metadata = self._types.TXMetadata()
        metadata.start_of_burst = True
        try:
            while len(items) > 1:
                taken = self._send(items[:-1][:_CHUNK_ITEMS], metadata)
                items, metadata.start_of_burst = items[taken:], False
        except BaseException:
            metadata.end_of_burst = True
            with suppress(RuntimeError):  # a dead device must not hide the first error
                self._streamer.send(np.zeros(1, np.uint32), metadata, 1.0)
            raise
        metadata.end_of_burst = True
        self._send(items, metadata)

    def _send(self, items: Items, metadata: Any) -> int:
        if taken := self._streamer.send(np.array(items), metadata, PATIENCE_S):
            return int(taken)
        raise MetamuxError(f"the device has taken no samples for {PATIENCE_S:g} s")

    def await_burst_end(self, seconds: float, check: Callable[[], object] = bool) -> None:
        """`check` is called meanwhile, and may raise if the device is gone."""
        deadline = time.monotonic() + seconds + PATIENCE_S
        while not self.poll(_POLL_S):
            check()
            if time.monotonic() > deadline:
                raise MetamuxError("the device did not confirm the end of its transmission")

    def poll(self, timeout: float = 0.0) -> bool:
        """Count the radio's messages, and say whether a burst has ended."""
        message = self._types.TXAsyncMetadata()
        while self._streamer.recv_async_msg(message, timeout):
            if message.event_code.name == "burst_ack":
                return True
            if event := _TRANSMIT_EVENTS.get(message.event_code.name):
                self._events[event] += 1
        return False


class Piece(NamedTuple):
    items: Items
    ends_burst: bool
    arrived_at: float


NOTHING = Piece(np.zeros(0, np.uint32), False, 0.0)


class Recording(deque[Piece]):
    """What has reached the host and has not been taken."""

    def __init__(self) -> None:
        super().__init__()
        self.is_streaming = False
        self.collector: Future[None]

    def samples(self) -> Ints:
        return to_samples(np.concatenate([np.zeros(0, np.uint32), *(p.items for p in self)]))

    def take(self) -> Iterator[Piece | None]:
        """Pieces as they come, and None whenever there has been none for a moment."""
        while True:
            if not self:
                self.wait(_POLL_S / 10)
            yield self.popleft() if self else None

    def first(self, count: int) -> Ints:
        """Wait for this many samples."""
        pieces, arriving = list[Items](), steady(self.take())
        while sum(map(len, pieces)) < count:
            pieces.append(next(arriving).items)
        return to_samples(np.concatenate(pieces)[:count])

    def wait(self, seconds: float) -> None:
        """Sleep, but raise at once what has gone wrong with the stream."""
        with suppress(TimeoutError):
            self.collector.result(seconds)


class Listener:
    """command: gives a stream command to whichever block or streamer reaches the radio.
    is_receiving: asks the device whether samples flow, if they do not come to the host.
    """

    def __init__(self, streamer: Any, command: Callable[[Any], None], events: Counter[str]) -> None:
        self._streamer, self._command, self._events = streamer, command, events
        self._types = load_uhd().types
        self.is_receiving: Callable[[], bool] | None = None

    @contextmanager
    def listening(self, radio: bool = True) -> Iterator[Recording]:
        """Run the receiver, while a thread fills the recording; in loopback, without `radio`.

        A stream command takes effect some time after the call returns, and nothing orders it with
        what another radio sends. So this waits for the first samples, and for the last.
        """
        recording, stopped = Recording(), Event()
        is_receiving = self.is_receiving or (lambda: recording.is_streaming)

        def comes_to(state: bool, seconds: float) -> bool:
            deadline = time.monotonic() + seconds
            while is_receiving() != state:
                if time.monotonic() > deadline:
                    return False
                recording.wait(0.001)
            return True

        with ThreadPoolExecutor(1) as thread:
            recording.collector = thread.submit(self._collect, recording, stopped)
            try:
                if radio:
                    self._issue("start_cont")
                if radio and not comes_to(True, PATIENCE_S):
                    raise MetamuxError(f"the receiver has given no samples for {PATIENCE_S:g} s")
                yield recording
            except BaseException:
                with suppress(RuntimeError):  # a dead device must not hide the first error
                    self._issue("stop_cont")
                raise
            else:
                self._issue("stop_cont")
                comes_to(False, _STOP_S)
            finally:
                stopped.set()
            recording.collector.result()

    def _issue(self, mode: str) -> None:
        command = self._types.StreamCMD(getattr(self._types.StreamMode, mode))
        command.stream_now = True
        self._command(command)

    def _collect(self, recording: Recording, stopped: Event) -> None:
        metadata = self._types.RXMetadata()
        deadline = np.inf
        while time.monotonic() < deadline:
            is_draining = stopped.is_set()
            items = np.empty(_CHUNK_ITEMS if recording.is_streaming else _FIRST_ITEMS, np.uint32)
            if count := self._streamer.recv(items, metadata, _POLL_S):
                if len(recording) >= _MOST_PIECES:
                    raise MetamuxError("this computer cannot keep up: try a lower --chip-rate-hz")
                ends_burst = metadata.end_of_burst
                recording.append(Piece(items[:count].copy(), ends_burst, time.monotonic()))
                recording.is_streaming = not ends_burst
            match metadata.error_code.name:
                case "overflow":
                    self._events[
                        "dropped_packets" if metadata.out_of_sequence else "overflows"
                    ] += 1
                case "timeout" if is_draining:
                    return
                case "none" | "timeout":
                    pass
                case _:
                    raise MetamuxError(f"the receive stream failed: {metadata.strerror()}")
            if is_draining:
                deadline = min(deadline, time.monotonic() + PATIENCE_S)
        self._issue("stop_cont")  # UHD restarts the radio after an overflow, even a late one


def steady(pieces: Iterable[Piece | None]) -> Iterator[Piece]:
    """Those of a stream of samples, which must not pause."""
    deadline = time.monotonic() + PATIENCE_S
    for piece in pieces:
        if piece:
            yield piece
            deadline = time.monotonic() + PATIENCE_S
        elif time.monotonic() > deadline:
            raise MetamuxError(f"the receiver has given no samples for {PATIENCE_S:g} s")
