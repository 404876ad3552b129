"""The names that `metamux` publishes. They stay importable from here; every module is private.

Each name is imported when first used, so that none needs the others' toolchains.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import metamux_models  # noqa: F401 (it answers for modules that have moved)

if TYPE_CHECKING:
    from metamux_models.channels.radios import radio_phase_noise as radio_phase_noise
    from metamux_models.channels.settings import Channel as Channel
    from metamux_models.control.registers import Part as Part
    from metamux_models.errors import MetamuxError as MetamuxError
    from metamux_models.errors import SettingsError as SettingsError
    from metamux_models.frame import Frame as Frame
    from metamux_models.settings import Link as Link
    from metamux_models.theory.capacity import capacity_limits as capacity_limits

    from .devices.backends import Backend as Backend
    from .devices.driver import Bus as Bus
    from .devices.driver import Driver as Driver
    from .devices.driver import WordBus as WordBus
    from .devices.usrp.checkup import check_usrp as check_usrp
    from .hardware.build import build_board as build_board
    from .hardware.regress import run_regression as run_regression
    from .hardware.rfnoc import export_rfnoc as export_rfnoc
    from .hardware.verilog import export_verilog as export_verilog
    from .harness.measure import measure_ber as measure_ber
    from .harness.plots import plot_ber as plot_ber
    from .harness.replay import replay as replay
    from .harness.result import Result as Result
    from .harness.search import find_ebn0 as find_ebn0
    from .oscillators import read_phase_noise as read_phase_noise
    from .paper.occupancy import measure_bandwidth as measure_bandwidth
    from .paper.reproduce import reproduce_paper as reproduce_paper
    from .recordings.receive import receive_file as receive_file
    from .recordings.send import transmit_file as transmit_file
    from .taps import read_taps as read_taps

_MODULE_OF = {
    "Link": "metamux_models.settings",
    "Channel": "metamux_models.channels.settings",
    "MetamuxError": "metamux_models.errors",
    "SettingsError": "metamux_models.errors",
    "read_taps": ".taps",
    "Frame": "metamux_models.frame",
    "Part": "metamux_models.control.registers",
    "Bus": ".devices.driver",
    "Driver": ".devices.driver",
    "WordBus": ".devices.driver",
    "radio_phase_noise": "metamux_models.channels.radios",
    "read_phase_noise": ".oscillators",
    "Backend": ".devices.backends",
    "measure_ber": ".harness.measure",
    "Result": ".harness.result",
    "find_ebn0": ".harness.search",
    "plot_ber": ".harness.plots",
    "replay": ".harness.replay",
    "transmit_file": ".recordings.send",
    "receive_file": ".recordings.receive",
    "export_verilog": ".hardware.verilog",
    "run_regression": ".hardware.regress",
    "build_board": ".hardware.build",
    "export_rfnoc": ".hardware.rfnoc",
    "check_usrp": ".devices.usrp.checkup",
    "reproduce_paper": ".paper.reproduce",
    "capacity_limits": "metamux_models.theory.capacity",
    "measure_bandwidth": ".paper.occupancy",
}

# Hidden from type checkers, which would otherwise accept any name.
if not TYPE_CHECKING:
    __all__ = list(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        with import_module(".lib.extras", __name__).naming_missing_extras():
            return getattr(import_module(_MODULE_OF[name], __name__), name)

    def __dir__() -> list[str]:
        return __all__
