"""The modem in an Amaranth design whose converters run on a clock of their own.

python top.py > radio.v
"""

from amaranth.back import verilog
from amaranth.hdl import ClockDomain, Module, Mux, ResetSignal, Signal
from amaranth.lib import cdc, fifo, wiring
from amaranth.lib.wiring import In, Out

from metamux import Link, Part
from metamux.hdl import AxiStreams, Modem

# Small, so that it builds in seconds. Link() is the paper's.
LINK = Link(overlap=16, particles=4, lanes=1, lookahead=16, frame_bytes=64)


class Radio(wiring.Component):
    """Bytes and statuses in the domain `sync`; a sample each way in every `converter_clk` cycle.

    A chip is two samples, and `metamux.model.top_chip_rate_hz` limits the converters' clock.
    Samples have I in the low half. `overflow` stays high once one is lost.
    """

    def __init__(self, link: Link) -> None:
        self._modem = Modem(link, Part.TRANSMITTER | Part.RECEIVER)
        members = self._modem.signature.members
        super().__init__(
            {
                **{name: members[name] for name in ("tx_payload", "rx_payload", "rx_status")},
                "converter_clk": In(1),
                "dac": Out(32),
                "adc": In(32),
                "overflow": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.converter = converter = ClockDomain()
        m.d.comb += converter.clk.eq(self.converter_clk)
        m.submodules.converter_reset = cdc.ResetSynchronizer(ResetSignal(), domain="converter")

        # With its register bus left idle, the modem carries the link that it was built for.
        m.submodules.modem = modem = self._modem
        wiring.connect(m, wiring.flipped(self.tx_payload), modem.tx_payload)
        wiring.connect(m, modem.rx_payload, wiring.flipped(self.rx_payload))
        wiring.connect(m, modem.rx_status, wiring.flipped(self.rx_status))

        m.submodules.to_dac = to_dac = fifo.AsyncFIFO(
            width=32, depth=16, w_domain="sync", r_domain="converter"
        )
        m.d.comb += [
            to_dac.w_data.eq(modem.tx_samples.payload.data),
            to_dac.w_en.eq(modem.tx_samples.valid),
            modem.tx_samples.ready.eq(to_dac.w_rdy),
            to_dac.r_en.eq(1),
        ]
        # Between packets the transmitter gives no samples, and the DAC must get silence.
        m.d.converter += self.dac.eq(Mux(to_dac.r_rdy, to_dac.r_data, 0))

        m.submodules.from_adc = from_adc = fifo.AsyncFIFO(
            width=32, depth=16, w_domain="converter", r_domain="sync"
        )
        m.d.comb += [
            from_adc.w_data.eq(self.adc),
            from_adc.w_en.eq(1),
            modem.rx_samples.payload.eq(from_adc.r_data),
            modem.rx_samples.valid.eq(from_adc.r_rdy),
            from_adc.r_en.eq(modem.rx_samples.ready),
        ]
        lost = Signal()
        m.d.converter += lost.eq(lost | ~from_adc.w_rdy)
        m.submodules.overflow = cdc.FFSynchronizer(lost, self.overflow)
        return m


def radio_verilog() -> str:
    """`AxiStreams` gives the streams AXI4-Stream's names, and `sync` the ports aclk and aresetn."""
    return verilog.convert(AxiStreams(Radio(LINK)), name="radio")


if __name__ == "__main__":
    print(radio_verilog())
