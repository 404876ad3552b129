"""The USRPs that take an RFNoC image."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Usrp:
    """A device, as the image builder and the resource check see it.

    target: of UHD's FPGA makefiles.
    family: the `type` in UHD's device arguments.
    clocks: those that a block can run on, in MHz. The modem's default is the first.
    converter_clock: that of the DUC and DDC.
    radios, transmit_channels, receive_channels: radio blocks, and the channels wired on each.
    gpio_ports: of the board, which UHD 4.10 and later want named even if they are unused.
    buffer_bytes: for what a stream endpoint takes from the host.
    radio_ports: of each radio block, wired or not.
    luts, dsps: in the FPGA.
    stock_luts, stock_dsps: used by a stock image of UHD 3, so a rough guide; None if unknown.
    """

    target: str
    family: str
    clocks: dict[str, float]
    converter_clock: str
    radios: int
    transmit_channels: int
    receive_channels: int
    luts: int
    dsps: int
    stock_luts: int | None
    stock_dsps: int | None
    gpio_ports: tuple[str, ...] = ("fp_gpio",)
    buffer_bytes: int = 1 << 18
    radio_ports: int = 2

    @property
    def model(self) -> str:
        """The image builder's name for it."""
        return self.target.partition("_")[0].lower()


_X310 = Usrp(
    target="X310_HG",
    family="x300",
    clocks={"ce": 214.286, "rfnoc_chdr": 187.5, "rfnoc_ctrl": 93.75},
    converter_clock="ce",
    radios=2,
    transmit_channels=1,
    receive_channels=2,
    luts=254_200,
    dsps=1540,
    stock_luts=139_000,
    stock_dsps=251,
)
_E320 = Usrp(
    target="E320_1G",
    family="e3xx",
    clocks={"rfnoc_chdr": 200, "rfnoc_ctrl": 40},
    converter_clock="rfnoc_chdr",
    radios=1,
    transmit_channels=2,
    receive_channels=2,
    luts=218_600,
    dsps=900,
    stock_luts=86_000,
    stock_dsps=148,
)
_N310 = replace(
    _E320,
    target="N310_HG",
    family="n3xx",
    clocks={"rfnoc_chdr": 200, "ce": 266.667, "rfnoc_ctrl": 40},
    radios=2,
    luts=277_400,
    dsps=2020,
    stock_luts=167_000,
    stock_dsps=240,
)
_N320 = replace(  # the N321 has the same FPGA and image
    _N310,
    target="N320_HG",
    converter_clock="ce",
    radio_ports=1,
    transmit_channels=1,
    receive_channels=1,
    stock_luts=None,
    stock_dsps=None,
)

USRPS = {
    "x300": replace(_X310, target="X300_HG", luts=203_800, dsps=840),
    "x310": _X310,
    "e310": replace(
        _E320,
        target="E310_SG3",
        clocks={"rfnoc_chdr": 100, "rfnoc_ctrl": 40},
        transmit_channels=1,  # to leave room
        receive_channels=1,
        gpio_ports=("int_gpio",),
        buffer_bytes=1 << 16,
        luts=53_200,
        dsps=220,
        stock_luts=37_000,
        stock_dsps=120,
    ),
    "e320": _E320,
    "n300": replace(
        _N310, target="N300_HG", radios=1, luts=171_900, dsps=900, stock_luts=None, stock_dsps=None
    ),
    "n310": _N310,
    "n320": _N320,
    "n321": _N320,
    "x410": Usrp(
        target="X410",
        family="x4xx",
        clocks={"ce": 266.667, "rfnoc_chdr": 200, "rfnoc_ctrl": 40},
        converter_clock="ce",
        radios=2,
        transmit_channels=2,
        receive_channels=2,
        gpio_ports=("gpio0", "gpio1"),
        luts=425_280,
        dsps=4272,
        stock_luts=None,
        stock_dsps=None,
    ),
}
