"""The files of the out-of-tree module."""

import math
import os
import shlex
from functools import cached_property
from importlib.resources import files
from pathlib import Path

import yaml

from metamux_hdl.export.edits import for_four_state_simulators
from metamux_hdl.export.verilog import to_verilog
from metamux_hdl.rfnoc.core import RfnocCore
from metamux_models.control.rfnoc import NOC_ID
from metamux_models.errors import SettingsError, require_range
from metamux_models.frame import require_modem
from metamux_models.pace import top_chip_rate_hz
from metamux_models.settings import Link

from .devices import USRPS
from .estimate import estimate
from .image_core import image_core, image_name
from .room import room

BUILD_SCRIPT = "build.sh"
_CORE = "metamux_rfnoc_core"
_HDL = "rfnoc/fpga/metamux/rfnoc_block_metamux"
_TEMPLATES = (
    BUILD_SCRIPT,
    "rfnoc/blocks/metamux.yml",
    f"{_HDL}/Makefile.srcs",
    f"{_HDL}/rfnoc_block_metamux.sv",
)


class RfnocModule:
    """`clock` is one of the device's, and by default the first in its table."""

    def __init__(
        self, link: Link, device: str, clock: str | None = None, radio_channel: int = 0
    ) -> None:
        if device not in USRPS:
            raise SettingsError(f"device must be one of {', '.join(USRPS)}, not {device!r}")
        require_modem(link)
        self.link, self.device, self._usrp = link, device, USRPS[device]
        channels = self._usrp.radios * self._usrp.transmit_channels
        self.radio_channel = require_range("radio_channel", radio_channel, 0, channels - 1)
        self.clock = clock or next(iter(self._usrp.clocks))
        if self.clock not in self._usrp.clocks:
            choices = ", ".join(self._usrp.clocks)
            raise SettingsError(f"the {device} has no clock {clock!r}, only {choices}")

    @cached_property
    def verilog(self) -> str:
        core = RfnocCore(self.link, round(1000 * self._usrp.clocks[self.clock]))
        return for_four_state_simulators(to_verilog(core, _CORE))

    @property
    def summary(self) -> str:
        needs, clock_mhz = estimate(self.link), self._usrp.clocks[self.clock]
        rate = top_chip_rate_hz(self.link, 1e6 * clock_mhz)
        return (
            f"The modem runs on {self.clock} at {clock_mhz:g} MHz, where it sustains "
            f"{math.floor(rate / 1e5) / 10:g} Mchip/s, and takes an estimated {needs.luts} LUTs "
            f"and {needs.dsps} DSPs. Timing is unchecked."
        )

    @property
    def warnings(self) -> list[str]:
        budgets = zip(("LUTs", "DSPs"), estimate(self.link), room(self._usrp), strict=True)
        return [
            f"about {needed} {resource} will not fit in the {free} that the {self.device}'s stock "
            "image leaves: take a smaller --preset, or lower --particles or --overlap"
            for resource, needed, free in budgets
            if needed > free
        ]

    def commands(self, folder: str | os.PathLike[str]) -> list[str]:
        """From the module in `folder` to a USRP that has passed its self-test."""
        args = f"--args type={self._usrp.family},addr=ADDRESS"
        return [
            f"cd {shlex.quote(os.fspath(Path(folder).absolute()))}",
            f"./{BUILD_SCRIPT} UHD/fpga --generate-only",
            f"./{BUILD_SCRIPT} UHD/fpga",
            f"uhd_image_loader {args} --fpga-path build/{image_name(self.device)}.bit",
            *(["# Switch the USRP off and on again."] if self._usrp.family == "x300" else []),
            f"metamux doctor {args}",
        ]

    def files(self) -> dict[str, str]:
        """Texts by their paths in the module."""
        core = f"{self.device}_rfnoc_image_core.yml"
        blanks = {
            "NOC_ID": f"0x{NOC_ID:08X}",
            "DEVICE": self.device,
            "CORE": core,
            "NEXT": "\n#   ".join(self.commands(".")[3:]),
        }
        texts = {}
        for path in map(Path, _TEMPLATES):
            text = (files(__package__) / "templates" / path.name).read_text(encoding="utf-8")
            for name, value in blanks.items():
                text = text.replace(f"@{name}@", value)
            texts[path.as_posix()] = text
        return texts | {
            f"{_HDL}/{_CORE}.v": self.verilog,
            f"icores/{core}": yaml.safe_dump(
                image_core(self.device, self.clock, self.radio_channel),
                sort_keys=False,
                default_flow_style=None,
            ),
        }
