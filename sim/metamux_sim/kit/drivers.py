"""The ends of the whole modem's streams, on cocotbext-axi.

Each takes the scope that has the ports (usually `dut`), their clock, and their common name.
"""

import logging
from collections.abc import Iterable, Iterator
from itertools import tee
from typing import Any

import cocotb
from cocotb.queue import Queue
from cocotb.triggers import RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from metamux_models.frame import Frame
from metamux_models.lib.arrays import Ints

from .pins import StreamPins
from .words import frame_of, sample_bytes, samples_of, status_of


def _attached(
    kind: type, scope: Any, clock: Any, name: str, pauses: Iterable[bool] | None, lanes: int | None
) -> Any:
    logging.getLogger(f"cocotb.{scope._name}.{name}").setLevel(logging.WARNING)
    end = kind(AxiStreamBus.from_prefix(scope, name), clock, byte_lanes=lanes)
    end.set_pause_generator(None if pauses is None else iter(pauses))
    return end


class PayloadSource:
    """Feeds the transmitter. `pauses` has a truth for each cycle, and True holds back."""

    def __init__(
        self,
        scope: Any,
        clock: Any,
        name: str = "s_axis_tx_payload",
        *,
        pauses: Iterable[bool] | None = None,
    ) -> None:
        self._source = _attached(AxiStreamSource, scope, clock, name, pauses, None)

    async def send(self, packet: bytes) -> None:
        """Until its last byte is taken. The transmitter cuts it into frames."""
        await self._source.send(packet)
        await self._source.wait()


class SampleSource:
    """Feeds the receiver, which needs silence or noise after a frame to finish it."""

    def __init__(
        self,
        scope: Any,
        clock: Any,
        name: str = "s_axis_rx_samples",
        *,
        pauses: Iterable[bool] | None = None,
    ) -> None:
        self._source = _attached(AxiStreamSource, scope, clock, name, pauses, None)

    async def send(self, samples: Ints) -> None:
        """Until the last of these rows of I and Q is taken."""
        if data := sample_bytes(samples):
            await self._source.send(data)
            await self._source.wait()


class SampleSink:
    """Takes what the transmitter sends."""

    def __init__(
        self,
        scope: Any,
        clock: Any,
        name: str = "m_axis_tx_samples",
        *,
        pauses: Iterable[bool] | None = None,
    ) -> None:
        self._sink = _attached(AxiStreamSink, scope, clock, name, pauses, 1)

    async def receive(self) -> Ints:
        """The next packet's samples, as rows of I and Q."""
        return samples_of((await self._sink.recv()).tdata)


class FrameSink:
    """Takes the receiver's two outputs, NAME_status and NAME_payload."""

    def __init__(
        self,
        scope: Any,
        clock: Any,
        name: str = "m_axis_rx",
        *,
        pauses: Iterable[bool] | None = None,
    ) -> None:
        bytes_pauses, status_pauses = (None, None) if pauses is None else tee(pauses)
        self._bytes = _attached(AxiStreamSink, scope, clock, f"{name}_payload", bytes_pauses, None)
        self._statuses: Queue[dict[str, int]] = Queue()
        pins = StreamPins(scope, f"{name}_status")
        cocotb.start_soon(self._take(pins, clock, iter(status_pauses or ())))

    async def receive(self) -> Frame:
        status = await self._statuses.get()
        payload = (await self._bytes.recv()).tdata if status["delivered"] else b""
        return frame_of(status, bytes(payload))

    async def _take(self, pins: StreamPins, clock: Any, pauses: Iterator[bool]) -> None:
        """A status's tlast ends a packet, so a library's sink would hold frames back until then."""
        while True:
            pins.ready.value = not next(pauses, False)
            await RisingEdge(clock)
            if pins.is_valid and pins.is_ready:
                self._statuses.put_nowait(status_of(*pins.word))
