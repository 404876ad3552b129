"""The frames that the block sends to the host."""

import time
from collections import deque
from dataclasses import fields
from typing import Any

import numpy as np

from metamux_models.control.registers import MEASUREMENTS
from metamux_models.control.rfnoc import FRAME_HEADER_FIELDS, FRAME_MEASUREMENTS
from metamux_models.frame import (
    SAMPLES_PER_CHIP,
    SEQUENCE_BITS,
    Frame,
    air_chips,
    body_chips,
    pilot_chips,
)
from metamux_models.lib.arrays import Ints
from metamux_models.lib.fixed import wrap

from ..driver import Driver
from .streams import Items, Piece, to_samples

_MEASURE_EVERY_S = 0.05  # reading the registers for every frame would fall behind a fast link


class BlockReceiver:
    """Like `Receiver`, but it is pushed the pieces of the block's stream.

    That stream has no times and no measurements. So a frame's `start` follows from its number,
    and its measurements are those of a recent frame, from the registers.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver, self._period = driver, SAMPLES_PER_CHIP * air_chips(driver.link)
        self._pieces: list[Items] = []
        self._number, self._start = -1, -self._period
        self._values: dict[str, Any] = {field.name: 0 for field in fields(Frame)}
        self._measure_at = 0.0
        self._preface = 0  # items before the header

    def push(self, piece: Piece) -> list[Frame]:
        self._pieces += [piece.items] if len(piece.items) else []
        if not piece.ends_burst:
            return []
        items, self._pieces = np.concatenate(self._pieces), []
        if len(items) <= self._preface:
            return []
        preface, (word,), data = np.split(items, [self._preface, self._preface + 1])
        header = _header(int(word))
        if len(data) != -(-header["length"] // items.itemsize):  # it has lost a packet
            return []
        header["payload"] = data.tobytes()[: header["length"]]
        return [Frame(**self._measured(preface, header) | header)]

    def flush(self) -> list[Frame]:
        return []

    def _measured(self, preface: Items, header: dict[str, Any]) -> dict[str, Any]:
        step = int(wrap(header["sequence"] - self._number, SEQUENCE_BITS)) * header["header_ok"]
        self._number = header["sequence"] if header["header_ok"] else self._number + 1
        self._start += max(step, 1) * self._period
        if time.monotonic() > self._measure_at:
            self._driver["capture"] = 1
            self._values |= self._driver.read(*MEASUREMENTS)
            self._measure_at = time.monotonic() + _MEASURE_EVERY_S
        return self._values | {"start": self._start}


class SoftBlockReceiver(BlockReceiver):
    """For the stream that has each frame's equalized samples and measurements before it."""

    def __init__(self, driver: Driver) -> None:
        super().__init__(driver)
        link, self._start = driver.link, 0
        self._samples = pilot_chips(link) + body_chips(link) + link.overlap - 1
        self._preface = self._samples + len(FRAME_MEASUREMENTS)
        self.equalized: deque[Ints] = deque()

    def _measured(self, preface: Items, header: dict[str, Any]) -> dict[str, Any]:
        self.equalized.append(to_samples(preface[: self._samples]))
        values = dict(zip(FRAME_MEASUREMENTS, preface[self._samples :].tolist(), strict=True))
        self._start += (values["start"] - self._start) % (1 << 32)
        step = int(wrap(values["carrier_step"], 32))
        return self._values | values | {"start": self._start, "carrier_step": step}


def _header(word: int) -> dict[str, Any]:
    values = {}
    for name, bits in FRAME_HEADER_FIELDS.items():
        word, value = divmod(word, 1 << bits)
        values[name] = bool(value) if bits == 1 else value
    return values
