"""All of the RFNoC block that is ours."""

from amaranth.hdl import Module
from amaranth.lib import wiring

from metamux_models.control.rfnoc import FRAME_HEADER_FIELDS, FRAME_MEASUREMENTS
from metamux_models.settings import Link

from ..modem import Modem
from .adapter import SHELL_PORTS, Adapter


class RfnocCore(wiring.Component):
    """The whole `Modem` behind its `Adapter`, on one clock, whose rate the host can read.

    Equalized samples come only once the host sets `equalized_on`.
    """

    def __init__(self, link: Link, clock_khz: int = 0) -> None:
        self._modem, self._clock_khz = Modem(link, equalized=True, starts_on=False), clock_khz
        super().__init__(SHELL_PORTS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.modem = modem = self._modem
        m.submodules.adapter = adapter = Adapter(self._clock_khz)
        for name, member in SHELL_PORTS.items():
            outer, inner = getattr(self, name), getattr(adapter, name)
            if member.is_signature:
                wiring.connect(m, wiring.flipped(outer), inner)
            else:
                m.d.comb += inner.eq(outer) if member.flow == wiring.In else outer.eq(inner)
        for name in ("bus", "tx_payload", "tx_samples", "rx_samples", "rx_payload", "rx_equalized"):
            wiring.connect(m, getattr(adapter.modem, name), getattr(modem, name))

        status, headers = modem.rx_status, adapter.modem.rx_headers
        m.d.comb += [headers.valid.eq(status.valid), status.ready.eq(headers.ready)]
        for name in (*FRAME_HEADER_FIELDS, *FRAME_MEASUREMENTS):
            m.d.comb += headers.p[name].eq(status.p["delivered" if name == "length" else name])
        return m
