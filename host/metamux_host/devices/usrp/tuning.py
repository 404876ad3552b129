"""Radio setup that reads back what it set, since UHD silently coerces what it cannot do."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError

from .settings import Radios

_LOCK_TIMEOUT_S = 5.0
_TUNING_TOLERANCE_HZ = 100.0


class Tunable(ABC):
    """The first channel of a USRP. A `direction` is "tx" or "rx", as in UHD's method names.

    radio: has the gain and sensor methods, which MultiUSRP and RadioControl share.
    """

    radio: Any

    @abstractmethod
    def set_rate(self, direction: str, radios: Radios) -> float:
        """Set the sample rate, and return the actual one."""

    @abstractmethod
    def set_frequency(self, direction: str, frequency: float, lo_offset: float) -> float:
        """Tune the LO and the digital mixer, and return the signal's actual frequency."""

    @abstractmethod
    def set_reference(self, reference: str) -> None: ...

    @abstractmethod
    def is_reference_locked(self) -> bool: ...


def tune(sender: Tunable, listener: Tunable, radios: Radios) -> float:
    """Set both ends up, and return their sample rate. Nothing is transmitted yet."""
    radios.require_transmit_settings()
    if radios.reference:
        for device in {sender, listener}:
            device.set_reference(radios.reference)
            _await_lock(device.is_reference_locked, f"the {radios.reference} reference")
    rates = sender.set_rate("tx", radios), listener.set_rate("rx", radios)
    if abs(rates[0] / rates[1] - 1) > 1e-9:
        raise SettingsError(
            f"the radios' nearest sample rates differ, {rates[0]:.7g} and {rates[1]:.7g} Hz: "
            "give both the same master_clock_rate in their args"
        )
    _tune_end(sender, "tx", radios, rates[0])
    _tune_end(listener, "rx", radios, rates[0])
    return rates[0]


def _tune_end(device: Tunable, direction: str, radios: Radios, rate: float) -> None:
    def call(method: str, *arguments: object) -> Any:
        return getattr(device.radio, method.replace("*", direction))(*arguments, 0)

    assert radios.frequency_hz is not None
    actual = device.set_frequency(direction, radios.frequency_hz, radios.lo_offset(rate))
    if abs(actual - radios.frequency_hz) > _TUNING_TOLERANCE_HZ:
        raise SettingsError(
            f"{direction} cannot tune to {radios.frequency_hz / 1e6:.10g} MHz, only to "
            f"{actual / 1e6:.10g}: check frequency_hz, or give a smaller lo_offset_hz"
        )
    gain, limits = getattr(radios, f"{direction}_gain_db"), call("get_*_gain_range")
    if not limits.start() <= gain <= limits.stop():
        raise SettingsError(
            f"{direction}_gain_db must be from {limits.start():g} to {limits.stop():g} "
            f"on this radio, not {gain:g}"
        )
    call("set_*_gain", gain)
    if "lo_locked" in call("get_*_sensor_names"):
        _await_lock(lambda: call("get_*_sensor", "lo_locked").to_bool(), f"the {direction} LO")


def _await_lock(is_locked: Callable[[], bool], name: str) -> None:
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while not is_locked():
        if time.monotonic() > deadline:
            raise MetamuxError(f"no lock to {name} after {_LOCK_TIMEOUT_S:g} s")
        time.sleep(0.1)
