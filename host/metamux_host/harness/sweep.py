"""The settings of a BER sweep: all that its counts depend on."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from numbers import Real
from typing import Any

from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError, require_range
from metamux_models.settings import Link

from ..devices.backends import BACKENDS, SIMULATED
from ..lib.stored import from_stored

FECS = ("none", "ldpc")
MAX_POINTS = 1000
MAX_FRAME_CHIPS = 1 << 20
EBN0_LIMITS_DB = (-50, 200)


@dataclass(frozen=True)
class Sweep:
    """The arguments of `measure_ber` that decide its counts. `options` are the source's own."""

    link: Link
    channel: Channel
    ebn0_db: tuple[float, ...]
    backend: str = "model"
    fec: str = "none"
    frame_chips: int = 4096
    max_bits: int = 10_000_000
    min_frame_errors: int = 100
    seed: int = 1
    options: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, choices in (("backend", BACKENDS), ("fec", FECS)):
            if (choice := getattr(self, name)) not in choices:
                raise SettingsError(f"{name} must be one of {', '.join(choices)}, not {choice!r}")
        for name, low, high in (
            ("frame_chips", 1, MAX_FRAME_CHIPS),
            ("max_bits", 1, 10**15),
            ("min_frame_errors", 0, 10**15),
            ("seed", 0, 2**64 - 1),
        ):
            number = getattr(self, name)
            if isinstance(number, float) and number.is_integer():  # as in max_bits=1e7
                number = int(number)
            object.__setattr__(self, name, require_range(name, number, low, high))
        object.__setattr__(self, "ebn0_db", ebn0_points(self.ebn0_db))

    @property
    def runs_modem(self) -> bool:
        """False if the modulator and the decoder run alone, with no frames to find."""
        return self.backend not in SIMULATED or self.channel.kind != "ideal"

    @property
    def has_floor(self) -> bool:
        """Whether the detector floor applies. A code, or another kind of link, may pass it."""
        return self.fec == "none" and "experiment" not in self.options

    def to_json(self) -> dict[str, Any]:
        """Plain values, as they come back from a file."""
        return json.loads(json.dumps(asdict(self), default=os.fspath))

    @classmethod
    def from_json(cls, settings: dict[str, Any]) -> "Sweep":
        link = from_stored(Link, "link", settings["link"])
        channel = from_stored(Channel, "channel", settings["channel"])
        return from_stored(cls, "settings", settings, link=link, channel=channel)


def ebn0_points(ebn0_db: str | float | Iterable[float]) -> tuple[float, ...]:
    """The points of a number, of numbers, or of text such as "39", "38:41:0.5" or "30,38:41"."""
    if isinstance(ebn0_db, str):
        if re.fullmatch(r"\d\d,\d|.*:\d+,\d(:.*)?", ebn0_db):
            raise SettingsError(f"ebn0 {ebn0_db} seems to have a decimal comma: write a point")
        ebn0_db = (point for part in ebn0_db.split(",") for point in _parse_range(part))
    points: list[float] = []
    for point in ebn0_db if isinstance(ebn0_db, Iterable) else [ebn0_db]:
        point = round(_checked(point), 6) + 0.0  # neither 38.300000000000004 nor -0.0
        if point in points:
            raise SettingsError(f"ebn0 has {point:g} dB twice")
        if len(points) == MAX_POINTS:
            raise SettingsError(f"ebn0 has more than the {MAX_POINTS} points that a sweep may have")
        points.append(point)
    if not points:
        raise SettingsError("ebn0 has no points")
    return tuple(points)


def _parse_range(text: str) -> Iterable[float]:
    try:
        numbers = [float(word) for word in text.split(":")]
        start, stop, step = (numbers * 2 + [1])[-3:] if len(numbers) < 3 else numbers
    except ValueError:
        raise SettingsError(f"ebn0 must be like 39 or 38:41:0.5, not {text!r}") from None
    start, stop = _checked(start), _checked(stop)
    if len(numbers) == 3 and abs(step) > abs(stop - start) + 1e-9 and stop != start:
        raise SettingsError(f"ebn0 {text} steps past its end: the order is START:STOP:STEP")
    if not 1e-3 <= abs(step) <= 1e3 or (stop - start) / step < 0:
        raise SettingsError(f"ebn0 needs a step of 0.001 or more from START to STOP, not {text!r}")
    return (start + index * step for index in range(int((stop - start) / step + 1e-6) + 1))


def _checked(point: object) -> float:
    low, high = EBN0_LIMITS_DB
    if not isinstance(point, Real) or not low <= float(point) <= high:
        raise SettingsError(f"ebn0 must be from {low} to {high} dB, not {point!r}")
    return float(point)
