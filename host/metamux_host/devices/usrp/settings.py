"""How the radios are set up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cache
from numbers import Real
from typing import Any, Self, TypeVar

from metamux_models.errors import SettingsError, require_range
from metamux_models.frame import SAMPLES_PER_CHIP

from .rates import flat_rate

MODEMS = ("fpga", "host")
NOISES = ("added", "external")
REFERENCES = ("internal", "external", "gpsdo")
DIRECTIONS = ("tx", "rx")

_Device = TypeVar("_Device")


def require_choice(name: str, choice: str) -> str:
    if choice not in (choices := {"modem": MODEMS, "noise": NOISES}[name]):
        raise SettingsError(f"{name} must be one of {', '.join(choices)}, not {choice!r}")
    return choice


@dataclass(frozen=True, kw_only=True)
class Radios:
    """One USRP cabled to itself, or two. There is no default frequency or transmit gain.

    args: UHD's address of the transmitter, such as "addr=192.168.40.2".
    rx_args: that of the receiver, if it is another device.
    chip_rate_hz: a wish, which may be moved to a rate that the radios make.
    lo_offset_hz: how far the local oscillators lie above the signal; by default 1.5 sample rates,
        or less if the master clock leaves no room.
    reference: the source of the 10 MHz reference; by default it is left as it is.
    tx_subdev, rx_subdev: UHD's subdevice specification, such as "B:0".
    tx_channel, rx_channel: by default the first or, with our image, the one that has the modem.
    tx_antenna, rx_antenna: the port, by UHD's name; by default UHD's choice.
    integer_n: tune the synthesizers in integer-N mode, which has fewer spurs, where they have it.
    """

    args: str
    rx_args: str | None = None
    frequency_hz: float | None = None
    tx_gain_db: float | None = None
    rx_gain_db: float = 0.0
    chip_rate_hz: float = 1e6
    lo_offset_hz: float | None = None
    reference: str | None = None
    tx_subdev: str | None = None
    rx_subdev: str | None = None
    tx_channel: int | None = None
    rx_channel: int | None = None
    tx_antenna: str | None = None
    rx_antenna: str | None = None
    integer_n: bool = False

    def __post_init__(self) -> None:
        for name in ("frequency_hz", "tx_gain_db", "rx_gain_db", "chip_rate_hz", "lo_offset_hz"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise SettingsError(f"{name} must be a finite number, not {value!r}")
        for name in ("frequency_hz", "chip_rate_hz"):
            if (value := getattr(self, name)) is not None and value < 1e3:
                raise SettingsError(f"{name} is in Hz and must be 1000 or more, not {value:g}")
        if self.reference not in (None, *REFERENCES):
            raise SettingsError(f"reference must be one of {', '.join(REFERENCES)}")
        for name in ("tx_channel", "rx_channel"):
            if (value := getattr(self, name)) is not None:
                require_range(name, value, 0, 63)

    @classmethod
    def of(cls, **options: Any) -> Self:
        for name in options.keys() - {field.name for field in fields(cls)}:
            raise SettingsError(f"{name} is not an option with a USRP")
        return cls(**options)

    @property
    def addresses(self) -> list[str]:
        """The transmitter's first and the receiver's last."""
        return list(dict.fromkeys([self.args, self.rx_args or self.args]))

    def address(self, direction: str) -> str:
        return self.addresses[0 if direction == "tx" else -1]

    def open(
        self, device_at: Callable[[str], _Device], directions: Sequence[str]
    ) -> dict[str, _Device]:
        """A device for each direction. One that serves both is opened once."""
        device_at = cache(device_at)
        return {direction: device_at(self.address(direction)) for direction in directions}

    @property
    def may_transmit(self) -> bool:
        return self.frequency_hz is not None and self.tx_gain_db is not None

    @property
    def wanted_sample_rate(self) -> float:
        return SAMPLES_PER_CHIP * self.chip_rate_hz

    def require_transmit_settings(self) -> None:
        if not self.may_transmit:
            raise SettingsError("transmitting needs an explicit --frequency-hz and --tx-gain-db")

    def require_settings(self, directions: Sequence[str]) -> None:
        if "tx" in directions:
            self.require_transmit_settings()
        elif self.frequency_hz is None:
            raise SettingsError("receiving needs an explicit --frequency-hz")

    def sample_rate(self, clock_hz: float) -> float:
        """The rate nearest to the wanted one that a DUC and DDC at this clock pass flat."""
        return flat_rate(clock_hz, self.wanted_sample_rate)
