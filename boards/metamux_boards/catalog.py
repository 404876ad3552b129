"""The boards. To add one, add its line here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth_boards.arty_a7 import ArtyA7_100Platform
from amaranth_boards.ecpix5 import ECPIX585Platform
from amaranth_boards.genesys2 import Genesys2Platform
from amaranth_boards.ulx3s import ULX3S_85F_Platform

from metamux_models.errors import SettingsError

from .synthesis import Resources


@dataclass(frozen=True)
class Board:
    """platform: from amaranth-boards, with a default clock, a "uart" and four LEDs.
    family: "ecp5" or "xc7".
    capacity: of the part, in the units of `Resources`.
    clock_mhz: the default.
    """

    platform: Callable[[], Any]
    part: str
    family: str
    capacity: Resources
    clock_mhz: int


_ECP5_85F = Resources(luts=83_640, flip_flops=83_640, dsps=156, block_rams=208)
_KINTEX_325T = Resources(luts=203_800, flip_flops=407_600, dsps=840, block_rams=445)
_ARTIX_100T = Resources(luts=63_400, flip_flops=126_800, dsps=240, block_rams=135)

BOARDS = {
    "ecpix5-85f": Board(ECPIX585Platform, "LFE5UM5G-85F-8BG554", "ecp5", _ECP5_85F, 104),
    "ulx3s-85f": Board(ULX3S_85F_Platform, "LFE5U-85F-6BG381", "ecp5", _ECP5_85F, 60),
    "genesys2": Board(Genesys2Platform, "xc7k325tffg900-2", "xc7", _KINTEX_325T, 200),
    "arty-a7-100t": Board(ArtyA7_100Platform, "xc7a100ticsg324-1L", "xc7", _ARTIX_100T, 100),
}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise SettingsError(f"board must be one of {', '.join(BOARDS)}, not {name!r}")
    return BOARDS[name]
