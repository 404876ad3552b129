"""The rtl backend: the golden model's calls, answered by the Verilog in simulation."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metamux_hdl.control.table_loader import TABLE_SETTLING_CYCLES
from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.streams import CHIP_COUNT_BITS
from metamux_models.acquire.capture import Capturer
from metamux_models.decode.decoder import frame_chips
from metamux_models.design import design
from metamux_models.errors import SettingsError, require_range
from metamux_models.frame import SAMPLES_PER_CHIP, Frame, air_chips
from metamux_models.lib.arrays import Bits, Ints
from metamux_models.settings import Link

from . import stimulus
from .build import loop_library
from .dut import Dut
from .loop import Simulator

_POLL_CYCLES = 512


def prepare(link: Link, *blocks: str) -> None:
    """Compile these of `BLOCKS` ahead of their use. Threads and processes may do so at once."""
    for block in blocks:
        loop_library(Dut.built(BLOCKS[block].build, _built_link(link, block)).verilog)


def modulate(link: Link, chips: Bits) -> Ints:
    with _borrowed(link, "modulator") as modulator:
        count = len(chips) + link.overlap - 1
        outputs = modulator.run({"chips": stimulus.chips(chips)}, until={"samples": count})
    return np.ascontiguousarray(outputs["samples"]["data"])


def decode(link: Link, samples: Ints, waveform: Path | None = None) -> Bits:
    count = frame_chips(link, len(samples))
    require_range("frame_chips", count, 1, (1 << CHIP_COUNT_BITS) - 1)
    with _borrowed(link, "decoder", waveform) as decoder:
        decoder["frame_chips"] = count
        decoder.reset()
        chips = decoder.run({"samples": samples}, until={"chips": count})["chips"]["data"]
    return (chips[:, None] >> [0, 1] & 1).astype(np.uint8)


def transmit(link: Link, payloads: Sequence[bytes]) -> Ints:
    """Back-to-back frames, numbered from 0. They are one packet, so only the last may be short."""
    packet, size = b"".join(payloads), link.frame_bytes
    if not packet or list(payloads) != [
        packet[at : at + size] for at in range(0, len(packet), size)
    ]:
        raise SettingsError(f"the RTL sends frames of {size} bytes, then one of 1 to {size}")
    with _borrowed(link, "transmitter") as transmitter:
        count = len(payloads) * SAMPLES_PER_CHIP * air_chips(link)
        outputs = transmitter.run({"payload": stimulus.packets(packet)}, until={"samples": count})
    return np.ascontiguousarray(outputs["samples"]["data"])


class Receiver:
    """Gives the frames of the model's `Receiver`, though some pushes later."""

    _is_tapped = False

    def __init__(self, link: Link, waveform: Path | None = None) -> None:
        self.link, self.simulator = link, start(link, "receiver", waveform, self._is_tapped)
        self._flush_samples = Capturer(link).flush_samples
        self._pushed = 0

    def push(self, samples: Ints) -> list[Frame]:
        self._pushed += len(samples)
        return self._frames({"samples": samples})

    def flush(self) -> list[Frame]:
        """Push enough silence to finish any frame that has begun, and wait for the last."""
        frames = self.push(np.zeros((self._flush_samples, 2), np.int64))
        while True:
            frames += self._frames(linger=_POLL_CYCLES)
            if not self.simulator["busy"]:
                return frames + self._frames(linger=_POLL_CYCLES)

    def _frames(self, feed: Mapping[str, Ints] = {}, linger: int = 0) -> list[Frame]:
        """Bytes follow their status, so wait for them."""
        outputs = self._run(feed, linger=linger)
        statuses, payload = outputs["status"], outputs["payload"]
        while (missing := statuses["delivered"].sum() - len(payload)) > 0:
            outputs = self._run(until={"payload": missing})
            statuses = np.concatenate([statuses, outputs["status"]])
            payload = np.concatenate([payload, outputs["payload"]])
        parts = np.split(payload["data"].astype(np.uint8), np.cumsum(statuses["delivered"]))
        return [
            self._frame(status, part.tobytes())
            for status, part in zip(statuses, parts[:-1], strict=True)
        ]

    def _run(self, *feed: Mapping[str, Ints], **limits: Any) -> dict[str, NDArray[Any]]:
        return self.simulator.run(*feed, **limits)

    def _frame(self, status: np.void, payload: bytes) -> Frame:
        values = {each.name: each.type(status[each.name]) for each in fields(Frame)[1:]}  # type: ignore[operator]
        # The RTL counts samples in 32 bits.
        age = (self._pushed - values["start"]) % 2**32
        return Frame(payload, **values | {"start": self._pushed - age})


class SoftReceiver(Receiver):
    """The build with the stream `equalized`. Gives what the model's `SoftReceiver` does."""

    _is_tapped = True

    def __init__(self, link: Link, waveform: Path | None = None) -> None:
        super().__init__(link, waveform)
        self.equalized: deque[Ints] = deque()
        self._unfinished = np.zeros((0, 2), np.int64)

    def _run(self, *feed: Mapping[str, Ints], **limits: Any) -> dict[str, NDArray[Any]]:
        outputs = super()._run(*feed, **limits)
        tapped = outputs["equalized"]
        ends = len(self._unfinished) + 1 + np.flatnonzero(tapped["last"])
        *runs, self._unfinished = np.split(np.vstack([self._unfinished, tapped["data"]]), ends)
        self.equalized += runs
        return outputs


def start(
    link: Link, block: str, waveform: Path | None = None, equalized: bool = False
) -> Simulator:
    """One of `BLOCKS`, set to `link`. Its `cycles` count from here."""
    built = _built_link(link, block)
    arguments = (built, True) if equalized else (built,)
    simulator = Simulator(Dut.built(BLOCKS[block].build, *arguments), waves=waveform)
    for name, value in BLOCKS[block].input_values(link).items():
        simulator[name] = value
    if built != link:
        simulator.run({"taps": BLOCKS[block].tap_writes(link)}, linger=TABLE_SETTLING_CYCLES)
    simulator.reset()
    simulator.cycles = 0
    return simulator


def _built_link(link: Link, block: str) -> Link:
    """Pulses share a build, and are loaded through its ports as they would be in an FPGA."""
    design(link, BLOCKS[block].is_modem)  # refuses a link that fixed point cannot carry
    common = replace(link, overlap=link.max_overlap, pulse=Link().pulse, phase_noise=None)
    try:
        design(common, BLOCKS[block].is_modem)
    except SettingsError:
        return link
    return common


@contextmanager
def _borrowed(link: Link, block: str, waveform: Path | None = None) -> Iterator[Simulator]:
    """A simulator for one frame. Loading taps takes as long as a frame, so they are reused."""
    if waveform is not None:
        with start(link, block, waveform) as simulator:
            yield simulator
        return
    idle = _idle_simulators(link, block)
    try:
        simulator = idle.pop()
    except IndexError:
        simulator = start(link, block)
    yield simulator
    simulator.reset()
    idle.append(simulator)


@lru_cache(maxsize=8)
def _idle_simulators(link: Link, block: str) -> list[Simulator]:
    return []
