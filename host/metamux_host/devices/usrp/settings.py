"""How the radios are set up."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Self

from metamux_models.errors import SettingsError

MODEMS = ("fpga", "host")
NOISES = ("added", "external")
REFERENCES = ("internal", "external", "gpsdo")

_SAMPLES_PER_CHIP = 2
# Each factor of 2 engages a half-band filter, and leaves less to the CIC filter, which droops.
_RATIO_STEP = 4
_LARGEST_RATIO = 255 * _RATIO_STEP


@dataclass(frozen=True, kw_only=True)
class Radios:
    """One USRP cabled to itself, or two. There is no default frequency or transmit gain.

    args: UHD's address of the transmitter, such as "addr=192.168.40.2".
    rx_args: that of the receiver, if it is another device.
    chip_rate_hz: a wish; `sample_rate` says what a device makes of it.
    lo_offset_hz: how far the local oscillators lie above the signal; by default 1.5 sample rates.
    reference: the source of the 10 MHz reference; by default it is left as it is.
    """

    args: str
    rx_args: str | None = None
    frequency_hz: float | None = None
    tx_gain_db: float | None = None
    rx_gain_db: float = 0.0
    chip_rate_hz: float = 1e6
    lo_offset_hz: float | None = None
    reference: str | None = None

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

    @classmethod
    def of(cls, **options: Any) -> Self:
        for name in options.keys() - {field.name for field in fields(cls)}:
            raise SettingsError(f"{name} is not an option with a USRP")
        return cls(**options)

    @property
    def addresses(self) -> list[str]:
        """The transmitter's first and the receiver's last."""
        return list(dict.fromkeys([self.args, self.rx_args or self.args]))

    @property
    def may_transmit(self) -> bool:
        return self.frequency_hz is not None and self.tx_gain_db is not None

    @property
    def wanted_sample_rate(self) -> float:
        return _SAMPLES_PER_CHIP * self.chip_rate_hz

    def require_transmit_settings(self) -> None:
        if not self.may_transmit:
            raise SettingsError("transmitting needs an explicit --frequency-hz and --tx-gain-db")

    def sample_rate(self, clock_hz: float) -> float:
        """The rate nearest to the wanted one that a DUC and DDC at this clock pass flat."""
        ratio = _RATIO_STEP * round(clock_hz / self.wanted_sample_rate / _RATIO_STEP)
        if not _RATIO_STEP <= ratio <= _LARGEST_RATIO:
            low, high = (clock_hz / _SAMPLES_PER_CHIP / n for n in (_LARGEST_RATIO, _RATIO_STEP))
            raise SettingsError(
                f"at a master clock of {clock_hz / 1e6:g} MHz, chip_rate_hz must be from "
                f"{low:.3g} to {high:.3g}, not {self.chip_rate_hz:.3g}"
            )
        return clock_hz / ratio

    def lo_offset(self, sample_rate: float) -> float:
        # What the DDC leaves of the LO's leak then folds to the band's edge, clear of the signal.
        return 1.5 * sample_rate if self.lo_offset_hz is None else self.lo_offset_hz
