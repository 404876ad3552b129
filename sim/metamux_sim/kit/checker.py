"""Holds a block to the golden model while someone else's design drives it."""

from collections import deque
from dataclasses import asdict, replace
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, ReadOnly

from metamux_models.errors import SettingsError
from metamux_models.frame import SEQUENCE_BITS, Frame
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

from .pins import StreamPins
from .words import frame_of, samples_of, status_of

_STREAMS = (
    *("s_axis_tx_payload", "m_axis_tx_samples"),
    *("s_axis_rx_samples", "m_axis_rx_status", "m_axis_rx_payload"),
)


class Checker:
    """Watches the ports of `block`, an exported transmitter, receiver or modem, and drives none.

    It fails the test at the first sample or frame that is not the golden model's, and at a stream
    that breaks AXI's rules, your side included. It follows `aresetn`, but not the registers: after
    `restart` or another link, `stop` it and make a new one. The tester must be off.

    samples, frames: how many it has found right, of the transmitter and of the receiver.
    """

    def __init__(self, link: Link, block: Any) -> None:
        self._link, self._block = link, block
        present = [name for name in _STREAMS if hasattr(block, f"{name}_tdata")]
        if not present:
            raise SettingsError(f"{block} is not an exported transmitter, receiver or modem")
        self._streams = [StreamPins(block, name) for name in present]
        self.samples = self.frames = 0
        self._reset()
        self._task = cocotb.start_soon(self._watch())

    def stop(self) -> None:
        self._task.cancel()

    def finish(self) -> None:
        """Stop, and fail if nothing was compared or something is still to come out."""
        self.stop()
        owed = {"samples": len(self._due_samples), "frames": len(self._due_frames())}
        for what, count in owed.items():
            if count:
                raise AssertionError(f"the golden model gives {count} more {what}")
        if not (self.samples or self.frames):
            raise AssertionError("the checker has compared nothing")

    def _reset(self) -> None:
        self._held: dict[str, tuple[int, int]] = {}
        self._payload, self._sequence = bytearray(), 0
        self._due_samples: deque[tuple[list[int], bool]] = deque()
        self._model: Receiver | None = None
        self._heard: list[int] = []
        self._decoded: deque[Frame] = deque()
        self._statuses: deque[dict[str, int]] = deque()
        self._bytes: list[tuple[int, int]] = []

    async def _watch(self) -> None:
        # Inside a design, Verilator reports a rising edge only after the registers have stepped.
        edge = FallingEdge(self._block.aclk)
        while True:
            await edge
            await ReadOnly()
            if self._block.aresetn.value != 1:
                self._reset()
                continue
            for pins in self._streams:
                if word := self._transfer(pins):
                    getattr(self, f"_on_{pins.name[7:]}")(*word)

    def _transfer(self, pins: StreamPins) -> tuple[int, int] | None:
        word, held = pins.word if pins.is_valid else None, self._held.pop(pins.name, None)
        if held not in (None, word):
            raise AssertionError(f"{pins.name} changed, or tvalid fell, before the transfer")
        if word and not pins.is_ready:
            self._held[pins.name] = word
            return None
        return word

    def _on_tx_payload(self, byte: int, last: int) -> None:
        self._payload.append(byte)
        if last or len(self._payload) == self._link.frame_bytes:
            *most, final = transmit(self._link, bytes(self._payload), self._sequence, bool(last))
            self._due_samples += [(each.tolist(), False) for each in most]
            self._due_samples.append((final.tolist(), bool(last)))
            self._payload, self._sequence = bytearray(), (self._sequence + 1) % 2**SEQUENCE_BITS

    def _on_tx_samples(self, word: int, last: int) -> None:
        got = samples_of([word])[0].tolist(), bool(last)
        wanted = self._due_samples.popleft() if self._due_samples else "none"
        if got != wanted:
            raise AssertionError(f"sample {self.samples} is {got}, but the golden model's {wanted}")
        self.samples += 1

    def _on_rx_samples(self, word: int, last: int) -> None:
        self._heard.append(word)

    def _on_rx_status(self, word: int, last: int) -> None:
        self._statuses.append(status_of(word, last))
        self._compare_frames()

    def _on_rx_payload(self, byte: int, last: int) -> None:
        self._bytes.append((byte, last))
        self._compare_frames()

    def _compare_frames(self) -> None:
        while self._statuses and (count := self._statuses[0]["delivered"]) <= len(self._bytes):
            own, self._bytes = self._bytes[:count], self._bytes[count:]
            got = asdict(frame_of(self._statuses.popleft(), bytes(byte for byte, _ in own)))
            if not self._due_frames():
                raise AssertionError(f"the golden model finds no frame {self.frames}")
            frame = self._decoded.popleft()
            wanted = asdict(replace(frame, start=frame.start % 2**32))
            got["tlast"] = [last for _, last in own]
            wanted["tlast"] = [int(place == count - 1) for place in range(count)]
            for name in (name for name in wanted if got[name] != wanted[name]):
                raise AssertionError(
                    f"frame {self.frames} has {name} {got[name]!r}, but the golden model's "
                    f"{wanted[name]!r}. A frame is lost if the outputs stall for too long."
                )
            self.frames += 1

    def _due_frames(self) -> deque[Frame]:
        if self._heard:
            self._model = self._model or Receiver(self._link)
            self._decoded += self._model.push(samples_of(self._heard))
            self._heard = []
        return self._decoded
