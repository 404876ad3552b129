"""From a sweep's choices to its source: the experiment, the code, the backend and the channel.

Each import waits until it is chosen, so that no choice needs another's toolchain.
"""

import inspect
from collections.abc import Mapping
from typing import Any, TypeVar

from metamux_models.errors import SettingsError

from ...devices.backends import SIMULATED
from ..sweep import Sweep
from .base import Source
from .device import Device

_Made = TypeVar("_Made", bound=Source)


def make_source(sweep: Sweep) -> Source:
    """An experiment stands alone. A code goes round a device, or round the bare blocks."""
    if "experiment" in sweep.options:
        from .experiment import ExperimentSource

        return _made(ExperimentSource, sweep, sweep.options)
    if sweep.fec == "ldpc":
        from .coded import CodedSource, IdealCodedSource

        return _made(CodedSource if sweep.runs_modem else IdealCodedSource, sweep, sweep.options)
    if not sweep.runs_modem:
        from .simulated import IdealSource

        return _made(IdealSource, sweep, sweep.options)
    return make_device(sweep, sweep.options)


def make_device(sweep: Sweep, options: Mapping[str, Any]) -> Device:
    """The sweep's backend, set for its link and channel, and not yet open."""
    return _made(device_class(sweep.backend), sweep, options)


def device_class(backend: str) -> type[Device]:
    if backend in SIMULATED:
        from .simulated import SimulatedDevice

        return SimulatedDevice
    if backend == "serial":
        from .serial import SerialDevice

        return SerialDevice
    from .usrp import UhdSource

    return UhdSource


def refuse_options(sweep: Sweep, unused: Mapping[str, Any]) -> None:
    for option in sorted(unused):
        raise SettingsError(f"{option} is not an option with {_chosen(sweep)}")


def _made(kind: type[_Made], sweep: Sweep, options: Mapping[str, Any]) -> _Made:
    """Names a missing or a surplus option, which Python would report as a TypeError."""
    _, *parameters = inspect.signature(kind).parameters.values()
    named = {each.name: each for each in parameters if each.kind is not each.VAR_KEYWORD}
    if len(named) == len(parameters):
        refuse_options(sweep, {name: options[name] for name in options if name not in named})
    for name, parameter in named.items():
        if parameter.default is parameter.empty and name not in options:
            raise SettingsError(f"{_chosen(sweep)} needs --{name.replace('_', '-')}")
    return kind(sweep, **options)


def _chosen(sweep: Sweep) -> str:
    return f"backend {sweep.backend}" + (f" and fec {sweep.fec}" if sweep.fec != "none" else "")
