"""Which sample rate two radios can share, and how each of them makes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from metamux_models.errors import SettingsError
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.transmit.interpolator import ROLL_OFF

# Each factor of 2 engages a half-band filter, and leaves less to the CIC filter, which droops.
RATIO_STEP = 4
LARGEST_RATIO = 255 * RATIO_STEP
BAND_EDGE = (1 + ROLL_OFF) / 2 / SAMPLES_PER_CHIP  # of the signal, in sample rates

_FLAT_EDGE = 0.42  # of a radio's own filters, in cycles of its clock
_USUAL_CLOCK_HZ = 16e6  # of an AD9361
_B2XX_LARGEST_RATIO = 512
_HOST_RATIO = 3  # leaves the host room to keep the LO out of the band
_FASTEST_STREAM_HZ = 62.5e6
_FARTHEST_SHARED = 1.5  # times the rate that was asked for


@dataclass(frozen=True)
class Clocking:
    """One direction of a radio. `limits_hz` is None if its master clock is not ours to set."""

    clock_hz: float
    limits_hz: tuple[float, float] | None = None
    has_converter: bool = True


@dataclass(frozen=True)
class Plan:
    """The host resamples if the stream's rate is not the modem's."""

    clock_hz: float
    stream_hz: float
    modem_hz: float
    has_converter: bool

    @property
    def lo_offset_hz(self) -> float:
        """Out of the signal's band where there is room. What a DDC leaves of a leak at an odd
        number of half sample rates folds to the band's edge, clear of the signal."""
        room = _FLAT_EDGE * self.clock_hz - BAND_EDGE * self.modem_hz
        halves = 1.5 * self.stream_hz, 0.5 * self.stream_hz
        choices = halves if self.has_converter else (0.75 * self.modem_hz, 0.5 * self.modem_hz)
        return next((offset for offset in choices if offset <= room), 0.0)


def flat_rate(clock_hz: float, wanted_hz: float) -> float:
    """The rate nearest to the wanted one that a DUC and DDC at this clock pass flat."""
    ratio = RATIO_STEP * round(clock_hz / wanted_hz / RATIO_STEP)
    if not RATIO_STEP <= ratio <= LARGEST_RATIO:
        low, high = (clock_hz / SAMPLES_PER_CHIP / n for n in (LARGEST_RATIO, RATIO_STEP))
        raise SettingsError(
            f"at a master clock of {clock_hz / 1e6:g} MHz, chip_rate_hz must be from "
            f"{low:.3g} to {high:.3g}, not {wanted_hz / SAMPLES_PER_CHIP:.3g}"
        )
    return clock_hz / ratio


def shared_rate(radios: Sequence[Clocking], wanted_hz: float, *, may_resample: bool) -> float:
    """The modem's sample rate: near the wanted one, and if possible one that all radios make."""
    clocks = sorted({r.clock_hz for r in radios if r.has_converter and not r.limits_hz})
    if len(clocks) < 2:
        return flat_rate(clocks[0], wanted_hz) if clocks else wanted_hz
    rates = [clocks[0] / ratio for ratio in range(RATIO_STEP, LARGEST_RATIO + 1, RATIO_STEP)]
    shared = [rate for rate in rates if all(_is_flat(clock, rate) for clock in clocks)]
    nearest = min(shared, key=lambda rate: abs(math.log(rate / wanted_hz)), default=None)
    if nearest and 1 / _FARTHEST_SHARED <= nearest / wanted_hz <= _FARTHEST_SHARED:
        return nearest
    if may_resample:
        return wanted_hz
    problem = f"master clocks of {' and '.join(f'{clock / 1e6:g}' for clock in clocks)} MHz share"
    if nearest:
        raise SettingsError(
            f"{problem} no chip rate near {wanted_hz / SAMPLES_PER_CHIP:.7g} Hz: "
            f"the nearest is --chip-rate-hz {nearest / SAMPLES_PER_CHIP:.10g}"
        )
    raise SettingsError(
        f"{problem} no chip rate: give each a master_clock_rate in its args, both from 125, 200 "
        "and 250 MHz or both from 122.88, 153.6, 184.32 and 245.76 MHz"
    )


def plan(radio: Clocking, modem_hz: float, *, may_resample: bool) -> Plan:
    """How `radio` carries exactly this rate."""
    if not radio.has_converter:
        rate = _bare_rate(radio, modem_hz)
        return Plan(rate, rate, modem_hz, has_converter=False)
    if radio.limits_hz:
        return Plan(_fitted_clock(radio, modem_hz), modem_hz, modem_hz, has_converter=True)
    clock, nearest = radio.clock_hz, flat_rate(radio.clock_hz, modem_hz)
    if _is_flat(clock, modem_hz):
        return Plan(clock, modem_hz, modem_hz, has_converter=True)
    if not may_resample:
        raise SettingsError(
            f"at a master clock of {clock / 1e6:g} MHz the FPGA cannot make a chip rate of "
            f"{modem_hz / SAMPLES_PER_CHIP:.10g} Hz: give both ends one that both can, such as "
            f"--chip-rate-hz {nearest / SAMPLES_PER_CHIP:.10g} for two of this radio"
        )
    ratio = RATIO_STEP * math.floor(clock / modem_hz / RATIO_STEP) or 2
    return Plan(clock, clock / ratio, modem_hz, has_converter=True)


def _is_flat(clock_hz: float, rate_hz: float) -> bool:
    ratio = RATIO_STEP * round(clock_hz / rate_hz / RATIO_STEP)
    return ratio <= LARGEST_RATIO and math.isclose(ratio * rate_hz, clock_hz, rel_tol=1e-9)


def _fitted_clock(radio: Clocking, rate_hz: float) -> float:
    """Ratios of 2 and 1 are flat too, since they leave nothing to the CIC filter."""
    assert radio.limits_hz
    if _is_flat(radio.clock_hz, rate_hz) and radio.clock_hz > RATIO_STEP * rate_hz:
        return radio.clock_hz
    low, high = radio.limits_hz
    usual = min(8 * math.ceil(_USUAL_CLOCK_HZ / rate_hz / 8), _B2XX_LARGEST_RATIO)
    for ratio in (usual, 4, 2, 1):
        if low <= ratio * rate_hz <= high:
            return ratio * rate_hz
    raise SettingsError(
        f"on this radio chip_rate_hz must be up to {high / SAMPLES_PER_CHIP:.4g}, "
        f"not {rate_hz / SAMPLES_PER_CHIP:.4g}"
    )


def _bare_rate(radio: Clocking, modem_hz: float) -> float:
    low, high = radio.limits_hz or (radio.clock_hz, radio.clock_hz)
    rate = min(max(_HOST_RATIO * modem_hz, low), high)
    problem = f"this image has no DUC or DDC, and its radio's {rate / 1e6:g} MS/s are"
    if rate > _FASTEST_STREAM_HZ:
        raise SettingsError(
            f"{problem} more than the {_FASTEST_STREAM_HZ / 1e6:g} that the host's modem can "
            "stream: load a stock image that has them, or that of `metamux rfnoc`"
        )
    if rate < modem_hz:
        raise SettingsError(f"{problem} too few: lower chip_rate_hz to {rate / 2:.4g} or less")
    return rate
