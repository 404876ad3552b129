"""UHD's streamers: bounded waits, and a count of what goes wrong in them."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Ints

from .binding import load_uhd

DISTURBANCES = ("overflows", "underflows", "dropped_packets")
PATIENCE_S = 5.0

_POLL_S = 0.1
_CHUNK_ITEMS = 1 << 14
_TRANSMIT_EVENTS = {
    "underflow": "underflows",
    "underflow_in_packet": "underflows",
    "seq_error": "dropped_packets",
    "seq_error_in_packet": "dropped_packets",
}


def sc16() -> Any:
    """Arguments for a streamer that passes 16-bit I and Q unchanged."""
    return load_uhd().usrp.StreamArgs("sc16", "sc16")


class Sender:
    def __init__(self, streamer: Any, events: Counter[str]) -> None:
        self._streamer, self._events = streamer, events
        self._types = load_uhd().types

    def send_burst(self, samples: Ints) -> None:
        """Send one burst. It is ended however this call ends, which stops the transmitter."""
        items = samples.astype("<i2").view(np.uint32).ravel()
        metadata = self._types.TXMetadata()
        metadata.start_of_burst = True
        try:
            while len(items):
                taken = self._streamer.send(items[:_CHUNK_ITEMS], metadata, PATIENCE_S)
                if not taken:
                    raise MetamuxError(f"the device has taken no samples for {PATIENCE_S:g} s")
                items, metadata.start_of_burst = items[taken:], False
        finally:
            metadata.end_of_burst = True
            self._streamer.send(np.zeros(1, np.uint32), metadata, 1.0)

    def await_burst_end(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds + PATIENCE_S
        while not self.poll(_POLL_S):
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


class Recording(list[NDArray[np.int16]]):
    """What has reached the host, in pieces."""

    def samples(self) -> Ints:
        return np.concatenate([np.zeros((0, 2), np.int64), *self])


class Listener:
    """`command` gives a stream command to whichever block or streamer reaches the radio."""

    def __init__(self, streamer: Any, command: Callable[[Any], None], events: Counter[str]) -> None:
        self._streamer, self._command, self._events = streamer, command, events
        self._types = load_uhd().types

    @contextmanager
    def listening(self) -> Iterator[Recording]:
        """Run the receiver, while a thread fills the recording."""
        chunks, stopped = Recording(), Event()
        with ThreadPoolExecutor(1) as thread:
            collecting = thread.submit(self._collect, chunks, stopped)
            try:
                self._issue("start_cont")
                yield chunks
            except BaseException:
                with suppress(RuntimeError):  # a dead device must not hide the first error
                    self._issue("stop_cont")
                raise
            else:
                self._issue("stop_cont")
            finally:
                stopped.set()
            collecting.result()

    def record(self, count: int) -> Ints:
        seen, deadline = -1, 0.0
        with self.listening() as recording:
            while (arrived := sum(map(len, recording))) < count:
                if arrived > seen:
                    seen, deadline = arrived, time.monotonic() + PATIENCE_S
                elif time.monotonic() > deadline:
                    raise MetamuxError(f"the receiver has given no samples for {PATIENCE_S:g} s")
                time.sleep(_POLL_S)
        return recording.samples()[:count]

    def _issue(self, mode: str) -> None:
        command = self._types.StreamCMD(getattr(self._types.StreamMode, mode))
        command.stream_now = True
        self._command(command)

    def _collect(self, chunks: Recording, stopped: Event) -> None:
        metadata = self._types.RXMetadata()
        deadline = np.inf
        while time.monotonic() < deadline:
            is_draining = stopped.is_set()
            items = np.empty(_CHUNK_ITEMS, np.uint32)
            if count := self._streamer.recv(items, metadata, _POLL_S):
                chunks.append(items[:count].view("<i2").reshape(-1, 2).copy())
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
