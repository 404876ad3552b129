"""Radio setup that reads back what it set, since UHD silently coerces what it cannot do."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError

from .rates import BAND_EDGE, Clocking, Plan, plan, shared_rate
from .settings import Radios

_SELECTORS = ("subdev", "channel")
_LOCK_TIMEOUT_S = 5.0
_TUNING_TOLERANCE_HZ = 100.0
_INTEGER_N_BOARDS = ("WBX", "SBX", "CBX", "UBX", "OBX")  # whose drivers read mode_n


class Tunable(ABC):
    """One channel each way of a USRP. A `direction` is "tx" or "rx", as in UHD's method names.

    radio: has the gain, antenna and sensor methods, which MultiUSRP and RadioControl share.
    board: has the methods for the reference, which MultiUSRP and the motherboard share.
    channels: the number that `radio` has for each direction's channel.
    """

    radio: Any
    board: Any
    channels: dict[str, int]

    def call(self, direction: str, method: str, *arguments: object) -> Any:
        """A method of `radio`, with * for the direction, on that direction's channel."""
        bound = getattr(self.radio, method.replace("*", direction))
        return bound(*arguments, self.channels[direction])

    @abstractmethod
    def select(self, direction: str, subdev: str | None, channel: int | None) -> None: ...

    @abstractmethod
    def front_end_name(self, direction: str) -> str | None: ...

    @abstractmethod
    def clocking(self, direction: str) -> Clocking: ...

    @abstractmethod
    def set_clock(self, clock_hz: float) -> None:
        """Before all else, since it may open the device anew."""

    @abstractmethod
    def set_rate(self, direction: str, rate_hz: float) -> float:
        """Set the stream's rate, and return the actual one."""

    @abstractmethod
    def set_frequency(
        self, direction: str, frequency: float, lo_offset: float, tune_args: str
    ) -> tuple[float, float]:
        """Tune the LO and the digital mixer. Returns the stream's centre, and the LO."""

    @abstractmethod
    def references(self) -> list[str]: ...

    @abstractmethod
    def is_reference_locked(self) -> bool: ...


class End:
    """A transmitter or a receiver that has been set up.

    shift: where the signal lies in the stream, in cycles a sample; 0 if the radio has a converter.
    notes: what the user should know of how it was tuned.
    """

    def __init__(self, device: Tunable, direction: str, radios: Radios, plan: Plan) -> None:
        self._device, self._direction, self._radios, self.plan = device, direction, radios, plan
        self.notes: list[str] = []
        rate = device.set_rate(direction, plan.stream_hz)
        if not math.isclose(rate, plan.stream_hz, rel_tol=1e-6):
            raise SettingsError(
                f"{direction} runs at {rate:.8g} samples/s, not {plan.stream_hz:.8g}: "
                "try another chip_rate_hz or master_clock_rate"
            )
        self.ratio = plan.stream_hz / plan.modem_hz
        if self.ratio != 1:
            self.notes.append(f"{direction} is resampled on the host, at {rate / 1e6:.6g} MS/s")
        self._choose_antenna(getattr(radios, f"{direction}_antenna"))
        self._tune_args = self._integer_n() if radios.integer_n else ""
        assert radios.frequency_hz is not None
        if not self.tune(radios.frequency_hz):
            self._bear_the_lo()
        limits = self._call("get_*_gain_range")
        self.gain_limits_db: tuple[float, float] = limits.start(), limits.stop()
        self.set_gain(getattr(radios, f"{direction}_gain_db"))

    def tune(self, frequency: float) -> bool:
        """Returns whether the LO is out of the signal's band."""
        wish = self._radios.lo_offset_hz
        offset = self.plan.lo_offset_hz if wish is None else wish
        # An integer-N synthesizer goes to the nearest point of a coarse grid, which may be in band.
        for times in (1, -1, 3, -3, 7, -7) if self._tune_args and wish is None else (1,):
            lo = self._tune_once(frequency, times * offset)
            if is_clear := abs(lo - frequency) > BAND_EDGE * self.plan.modem_hz:
                break
        self.frequency_hz = frequency
        if "lo_locked" in self._call("get_*_sensor_names"):
            _await_lock(
                lambda: self._call("get_*_sensor", "lo_locked").to_bool(),
                f"the {self._direction} LO",
            )
        return is_clear

    def set_gain(self, gain_db: float) -> None:
        low, high = self.gain_limits_db
        if not low <= gain_db <= high:
            raise SettingsError(
                f"{self._direction}_gain_db must be from {low:g} to {high:g} on this radio, "
                f"not {gain_db:g}"
            )
        self._call("set_*_gain", gain_db)
        self.gain_db = gain_db

    def _call(self, method: str, *arguments: object) -> Any:
        return self._device.call(self._direction, method, *arguments)

    def _tune_once(self, frequency: float, offset: float) -> float:
        plan = self.plan
        request = (frequency, offset) if plan.has_converter else (frequency + offset, 0.0)
        centre, lo = self._device.set_frequency(self._direction, *request, self._tune_args)
        room = 0 if plan.has_converter else plan.stream_hz / 2 - BAND_EDGE * plan.modem_hz
        if abs(centre - frequency) > room + _TUNING_TOLERANCE_HZ:
            raise SettingsError(
                f"{self._direction} cannot tune to {frequency / 1e6:.10g} MHz, only to "
                f"{centre / 1e6:.10g}: check frequency_hz, or give a smaller lo_offset_hz"
            )
        self.shift = 0.0 if plan.has_converter else (frequency - centre) / plan.stream_hz
        return lo

    def _choose_antenna(self, antenna: str | None) -> None:
        if antenna is not None:
            if antenna not in (choices := self._call("get_*_antennas")):
                raise SettingsError(
                    f"{self._direction}_antenna must be one of {', '.join(choices)} on this "
                    f"radio, not {antenna!r}"
                )
            self._call("set_*_antenna", antenna)
        self.antenna: str = self._call("get_*_antenna")

    def _integer_n(self) -> str:
        name = self._device.front_end_name(self._direction)
        if name is None or any(board in name for board in _INTEGER_N_BOARDS):
            return "mode_n=integer"
        self.notes.append(f"{self._direction}: the {name} has no integer-N mode, so tunes as usual")
        return ""

    def _bear_the_lo(self) -> None:
        """UHD turns both corrections on, and in band they would take the main lobe for a fault."""
        note = f"the {self._direction} LO is within the signal's band, where it leaks"
        if self._direction == "rx":
            note += "; automatic DC and IQ correction are off"
            for correction in ("set_*_dc_offset", "set_*_iq_balance"):
                with suppress(RuntimeError):  # which is how a radio says that it has none
                    self._call(correction, False)
        self.notes.append(note)


def tune(devices: Mapping[str, Tunable], radios: Radios, *, may_resample: bool) -> dict[str, End]:
    """Set up a device for each direction. Nothing is transmitted yet.

    A lone end keeps the chip rate exactly, since the other cannot be told of a change.
    """
    radios.require_settings(list(devices))
    clockings = {}
    for direction, device in devices.items():
        clocking = device.clocking(direction)
        is_pinned = "master_clock_rate" in radios.address(direction)
        clockings[direction] = replace(clocking, limits_hz=None) if is_pinned else clocking
    rate = radios.wanted_sample_rate
    if len(devices) > 1:
        rate = shared_rate(list(clockings.values()), rate, may_resample=may_resample)
    plans = {way: plan(each, rate, may_resample=may_resample) for way, each in clockings.items()}
    for device, direction in {device: way for way, device in devices.items()}.items():
        if clockings[direction].limits_hz and plans[direction].has_converter:  # else the rate is it
            device.set_clock(plans[direction].clock_hz)
        if radios.reference:
            _set_reference(device, radios.reference)
    for direction, device in devices.items():
        device.select(direction, *(getattr(radios, f"{direction}_{n}") for n in _SELECTORS))
    return {way: End(device, way, radios, plans[way]) for way, device in devices.items()}


def with_clock(args: str, clock_hz: float) -> str:
    """UHD tells a DUC and a DDC their radio's clock only as it opens a device."""
    return f"{args},master_clock_rate={clock_hz!r}"


def adjustable(limits: Any) -> tuple[float, float] | None:
    """The ends of UHD's range of master clocks, if it has more than one."""
    return (limits.start(), limits.stop()) if limits.start() < limits.stop() else None


def _set_reference(device: Tunable, reference: str) -> None:
    if reference not in (choices := device.references()):
        raise SettingsError(f"this radio has no {reference} reference, only {', '.join(choices)}")
    device.board.set_clock_source(reference)
    # On a B2xx or an E310 the sensor reports a PLL that is idle on the internal clock.
    if reference != "internal":
        _await_lock(device.is_reference_locked, f"the {reference} reference")


def _await_lock(is_locked: Callable[[], bool], name: str) -> None:
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while not is_locked():
        if time.monotonic() > deadline:
            raise MetamuxError(f"no lock to {name} after {_LOCK_TIMEOUT_S:g} s")
        time.sleep(0.1)
