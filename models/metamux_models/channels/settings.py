"""The settings of a channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import SettingsError, require_range
from .radios import (
    CARRIER_HZ,
    CHIP_RATE_HZ,
    RADIOS,
    RadioSetting,
    Spurs,
    checked_chip_rate,
    checked_radio,
    checked_spurs,
)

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
    "reference_ppm": Fault(
        "how fast the receiver's reference runs, in ppm; it moves carrier and clock", (-200, 200)
    ),
    "image_db": Fault("the receiver's image, in dBc", (-200, -6)),
    "tx_image_db": Fault("the transmitter's image, in dBc", (-200, -6)),
    "dc_removal": Fault("a recorder's DC removal: one pole's share a sample", (0, 0.5)),
}
# So many faults draw from the generator itself. Later ones draw from a child, to spare old seeds.
_FIRST_FAULTS = 8
_MOST_CARRIER_OFFSET = 0.3  # the signal's band then still fits the sample rate


@dataclass(frozen=True)
class Channel:
    """A kind of channel, and the size of each of its faults.

    `ideal` is white noise at one sample a chip with known timing and gain, and has no faults.
    `cable` and `echo` carry the whole modem's signal, and differ only in their defaults.
    `enob` is the resolution of the converters, in bits.

    A fault is a number, which pins it, or a pair (low, high), from which it is drawn uniformly
    for each block of samples. `FAULTS` has the units, the limits and what None stands for. Once
    built, the object holds a pair for each fault that is present and None for the others.

    radio: the two ends are such radios, at 2.4 GHz. A name brings its oscillator, and its own
        defaults for both images and for `reference_ppm`. A table, of offsets in Hz and levels in
        dBc/Hz, is the oscillator alone.
    spurs: of the receiver's oscillator, as pairs of an offset in Hz and each sideband's dBc.
    chip_rate_hz: what `radio`, `spurs` and `reference_ppm` are seen at; by default 1e6.
    reference_ppm: adds to `carrier_offset` and `clock_ppm`, whose defaults are then 0.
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
    reference_ppm: Size = None
    image_db: Size = None
    tx_image_db: Size = None
    dc_removal: Size = None
    radio: RadioSetting | None = None
    spurs: Spurs | None = None
    chip_rate_hz: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in CHANNELS:
            raise SettingsError(f"channel must be one of {', '.join(CHANNELS)}, not {self.kind!r}")
        object.__setattr__(self, "enob", require_range("enob", self.enob, 1, 24))
        if self.kind == "ideal":
            for name in (*FAULTS, "radio", "spurs", "chip_rate_hz"):
                if getattr(self, name) is not None:
                    raise SettingsError(f"the ideal channel has no {name}: use cable or echo")
            return
        self._check_radio()
        defaults = self._defaults()
        for name, fault in FAULTS.items():
            size = defaults[name] if getattr(self, name) is None else getattr(self, name)
            if size is not None:
                object.__setattr__(self, name, _checked_span(name, size, *fault.limits))
        self._check_reference()

    def _check_radio(self) -> None:
        rate = CHIP_RATE_HZ if self.chip_rate_hz is None else checked_chip_rate(self.chip_rate_hz)
        if self.radio is not None:
            object.__setattr__(self, "radio", checked_radio(self.radio))
        if self.spurs is not None:
            object.__setattr__(self, "spurs", checked_spurs(self.spurs, rate) or None)
        if self.radio or self.spurs or self.chip_rate_hz or self.reference_ppm is not None:
            object.__setattr__(self, "chip_rate_hz", rate)

    def _defaults(self) -> dict[str, Size]:
        defaults = {
            name: fault.echo if self.kind == "echo" and fault.echo else fault.cable
            for name, fault in FAULTS.items()
        }
        if isinstance(self.radio, str):
            _, image_db, ppm = RADIOS[self.radio]
            defaults |= {"image_db": image_db, "tx_image_db": image_db}
            defaults["reference_ppm"] = (-2 * ppm, 2 * ppm)
        if isinstance(self.radio, str) or self.reference_ppm is not None:
            defaults |= {"carrier_offset": 0, "clock_ppm": 0}
        return defaults

    def _check_reference(self) -> None:
        if self.reference_ppm is None:
            return
        own, ppm = np.array(self.carrier_offset), np.array(self.reference_ppm)
        offset = np.abs(own + self._offset_per_ppm * ppm[::-1]).max()
        if offset > _MOST_CARRIER_OFFSET:
            raise SettingsError(
                f"references {np.abs(ppm).max():g} ppm apart put the carrier {offset:.2f} cycles a "
                f"chip away, out of the receiver's band: raise chip_rate_hz or lower reference_ppm"
            )

    @property
    def _offset_per_ppm(self) -> float:
        return -1e-6 * CARRIER_HZ / (self.chip_rate_hz or CHIP_RATE_HZ)

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """One size for each fault that is present. Carrier and clock include the reference's."""
        # Absent faults draw too, so that adding one leaves the others as they were.
        shares, later = list(rng.random(_FIRST_FAULTS)), list(FAULTS)[_FIRST_FAULTS:]
        if any(getattr(self, name) for name in later):
            shares += list(rng.spawn(1)[0].random(len(later)))
        sizes = {
            name: float(np.interp(share, (0, 1), span))
            for name, share in zip(FAULTS, shares, strict=False)
            if (span := getattr(self, name)) is not None
        }
        if "reference_ppm" in sizes:
            sizes["clock_ppm"] += sizes["reference_ppm"]
            sizes["carrier_offset"] += sizes["reference_ppm"] * self._offset_per_ppm
        return sizes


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
