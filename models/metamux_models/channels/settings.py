"""The settings of a channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import SettingsError, require_range

CHANNELS = ("ideal", "cable", "echo")

Size = float | Sequence[float] | None


class Fault(NamedTuple):
    meaning: str
    limits: tuple[float, float]
    cable: Size = None
    echo: Size = None


FAULTS = {
    "carrier_offset": Fault("carrier offset, in cycles a chip", (-0.25, 0.25), (-0.005, 0.005)),
    "clock_ppm": Fault("how fast the receiver's clock runs, in ppm", (-1000, 1000), (-2, 2)),
    "dc_db": Fault("the receiver's DC, in dB against the signal", (-200, 20), -50),
    "level_dbfs": Fault("RMS level at the receiver, in dBFS", (-90, 20), (-26, -12)),
    "echo_db": Fault("the echo, in dB against the direct path", (-200, 0), echo=-15),
    "echo_delay": Fault("the echo's delay, in chips", (0, 64), (0, 2)),
    "phase_noise_mrad": Fault("RMS step of the phase's random walk, in mrad a chip", (0, 1000)),
    "backoff_db": Fault("mean power below the amplifier's 1 dB compression, in dB", (-20, 100)),
}


@dataclass(frozen=True)
class Channel:
    """A kind of channel, and the size of each of its faults.

    `ideal` is white noise at one sample a chip with known timing and gain, and has no faults.
    `cable` and `echo` carry the whole modem's signal, and differ only in their defaults.
    `enob` is the resolution of the converters, in bits.

    A fault is a number, which pins it, or a pair (low, high), from which it is drawn uniformly
    for each block of samples. `FAULTS` has the units, the limits and what None stands for. Once
    built, the object holds a pair for each fault that is present and None for the others.
    """

    kind: str = "ideal"
    enob: int = 12
    carrier_offset: Size = None
    clock_ppm: Size = None
    dc_db: Size = None
    level_dbfs: Size = None
    echo_db: Size = None
    echo_delay: Size = None
    phase_noise_mrad: Size = None
    backoff_db: Size = None

    def __post_init__(self) -> None:
        if self.kind not in CHANNELS:
            raise SettingsError(f"channel must be one of {', '.join(CHANNELS)}, not {self.kind!r}")
        object.__setattr__(self, "enob", require_range("enob", self.enob, 1, 24))
        for name, fault in FAULTS.items():
            size = getattr(self, name)
            if self.kind == "ideal":
                if size is not None:
                    raise SettingsError(f"the ideal channel has no {name}: use cable or echo")
                continue
            if size is None:
                size = fault.echo if self.kind == "echo" and fault.echo else fault.cable
            if size is not None:
                object.__setattr__(self, name, _checked_span(name, size, *fault.limits))

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """One size for each fault that is present."""
        # Absent faults draw too, so that adding one leaves the others as they were.
        shares = dict(zip(FAULTS, rng.random(len(FAULTS)), strict=True))
        return {
            name: float(np.interp(share, (0, 1), span))
            for name, share in shares.items()
            if (span := getattr(self, name)) is not None
        }


def _checked_span(name: str, size: object, least: float, most: float) -> tuple[float, float]:
    ends = tuple(size) if isinstance(size, tuple | list) else (size, size)
    numbers = [float(end) for end in ends if isinstance(end, Real) and not isinstance(end, bool)]
    if len(ends) != 2 or len(numbers) != 2:
        raise SettingsError(f"{name} must be a number or a pair (low, high), not {size!r}")
    low, high = numbers
    for end in numbers:
        if not least <= end <= most:
            raise SettingsError(f"{name} must be from {least:g} to {most:g}, not {end:g}")
    if low > high:
        raise SettingsError(f"{name} must go from low to high, not from {low:g} to {high:g}")
    return low, high
