"""A PLL for each FPGA family."""

from itertools import product
from typing import NamedTuple

from amaranth.hdl import Instance, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.errors import SettingsError


class _Limits(NamedTuple):
    """In MHz, at the slowest speed grade."""

    least_comparison: int
    least_vco: int
    most_vco: int
    most_multiplier: int


LIMITS = {"ecp5": _Limits(10, 400, 800, 128), "xc7": _Limits(19, 800, 1600, 64)}


class Ratios(NamedTuple):
    """output = reference / before * multiplier / after."""

    before: int
    multiplier: int
    after: int


def find_ratios(family: str, reference_mhz: int, output_mhz: int) -> Ratios:
    """For exactly `output_mhz`, comparing phases as often as possible, for the least jitter."""
    possible = _possible_ratios(family, reference_mhz)
    if output_mhz not in possible:
        nearest = sorted(sorted(possible, key=lambda mhz: abs(mhz - output_mhz))[:2])
        raise SettingsError(
            f"the PLL cannot make {output_mhz} MHz from {reference_mhz} MHz: "
            f"the nearest are {nearest[0]} and {nearest[1]}"
        )
    return possible[output_mhz]


def _possible_ratios(family: str, reference_mhz: int) -> dict[int, Ratios]:
    limits = LIMITS[family]
    befores = range(1, reference_mhz // limits.least_comparison + 1)
    possible: dict[int, Ratios] = {}
    for before, multiplier in product(befores, range(limits.most_multiplier, 1, -1)):
        if limits.least_vco <= reference_mhz * multiplier / before <= limits.most_vco:
            for after in range(2, 129):
                mhz, remainder = divmod(reference_mhz * multiplier, before * after)
                if not remainder:
                    possible.setdefault(mhz, Ratios(before, multiplier, after))
    return possible


class Pll(wiring.Component):
    reference: In(1)
    clock: Out(1)
    locked: Out(1)

    def __init__(self, family: str, reference_mhz: int, ratios: Ratios) -> None:
        self._family, self._reference_mhz, self._ratios = family, reference_mhz, ratios
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        before, multiplier, after = self._ratios
        feedback = Signal()
        if self._family == "ecp5":
            # The primary output only closes the loop, which leaves the secondary's divider free.
            m.submodules.pll = Instance(
                "EHXPLLL",
                a_ICP_CURRENT="12",  # the loop filter that Project Trellis's ecppll sets
                a_LPF_RESISTOR="8",
                a_MFG_ENABLE_FILTEROPAMP="1",
                a_MFG_GMCREF_SEL="2",
                p_CLKI_DIV=before,
                p_CLKFB_DIV=1,
                p_FEEDBK_PATH="CLKOP",
                p_CLKOP_ENABLE="ENABLED",
                p_CLKOP_DIV=multiplier,
                p_CLKOP_CPHASE=multiplier - 1,
                p_CLKOS_ENABLE="ENABLED",
                p_CLKOS_DIV=after,
                p_CLKOS_CPHASE=after - 1,
                i_RST=0,
                i_STDBY=0,
                i_CLKI=self.reference,
                i_CLKFB=feedback,
                o_CLKOP=feedback,
                o_CLKOS=self.clock,
                o_LOCK=self.locked,
            )
        else:
            unbuffered = Signal()
            m.submodules.pll = Instance(
                "PLLE2_BASE",
                p_CLKIN1_PERIOD=1000 / self._reference_mhz,
                p_DIVCLK_DIVIDE=before,
                p_CLKFBOUT_MULT=multiplier,
                p_CLKOUT0_DIVIDE=after,
                i_RST=0,
                i_PWRDWN=0,
                i_CLKIN1=self.reference,
                i_CLKFBIN=feedback,
                o_CLKFBOUT=feedback,
                o_CLKOUT0=unbuffered,
                o_LOCKED=self.locked,
            )
            m.submodules.buffer = Instance("BUFG", i_I=unbuffered, o_O=self.clock)
        return m
