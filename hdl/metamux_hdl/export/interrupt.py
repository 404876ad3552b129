"""The modem with an interrupt output."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import REGISTERS
from metamux_models.errors import SettingsError

from ..control.axi_lite import AXI_LITE
from ..lib.pipeline import register
from ..modem import Modem, behind_axi_lite


class InterruptingModem(wiring.Component):
    """`modem` with the AXI4-Lite port `s_axi`, and `irq`.

    `irq` rises two cycles after the receiver has handed over a frame's status, good or damaged, and
    stays high until `capture` is written. That write latches the counters, so a handler misses no
    frame. One that finishes during the write may be counted and still leave `irq` high.
    """

    s_axi: wiring.PureInterface
    irq: Signal

    def __init__(self, modem: Modem) -> None:
        if "good_frame" not in modem.signature.members:
            raise SettingsError("only a block with a receiver has an interrupt")
        self._modem = modem
        super().__init__({"s_axi": In(AXI_LITE), **modem.streams, "irq": Out(1)})

    def elaborate(self, platform: object) -> Module:
        modem = self._modem
        m = behind_axi_lite(self, modem)
        is_capture = modem.bus.address == REGISTERS["capture"].address
        acknowledged = register(m, modem.bus.write & is_capture, reset=True)
        with m.If(modem.good_frame | modem.damaged_frame):
            m.d.sync += self.irq.eq(1)
        with m.Elif(acknowledged):
            m.d.sync += self.irq.eq(0)
        return m
