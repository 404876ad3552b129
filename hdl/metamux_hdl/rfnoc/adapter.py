"""The adapter between UHD's NoC shell and the modem."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control import rfnoc
from metamux_models.control.registers import ADDRESS_BITS, REGISTERS, Part

from ..control.register_file import REGISTER_BUS
from ..lib.pipeline import Queue, register, transferred
from ..streams import framed, rails
from .equalized import FRAME_REPORT, EqualizedPacker
from .packets import ITEM, Packetizer, Tail, Unpacker, swap_halves

# The shell's control port and its four data ports, as the block sees them.
SHELL_PORTS = {
    "req_wr": In(1),
    "req_rd": In(1),
    "req_addr": In(20),
    "req_data": In(32),
    "resp_ack": Out(1),
    "resp_data": Out(32),
    "tx_payload": In(stream.Signature(ITEM)),
    "tx_samples": Out(stream.Signature(ITEM)),
    "rx_samples": In(stream.Signature(ITEM)),
    "rx_payload": Out(stream.Signature(ITEM)),
}
_MODEM_PORTS = wiring.Signature(
    {
        "bus": Out(REGISTER_BUS),
        "tx_payload": Out(stream.Signature(framed(8))),
        "tx_samples": In(stream.Signature(framed(rails(16)))),
        "rx_samples": Out(stream.Signature(rails(16))),
        "rx_payload": In(stream.Signature(framed(8))),
        "rx_headers": In(stream.Signature(FRAME_REPORT)),
        "rx_equalized": In(stream.Signature(framed(rails(16)))),
    }
)


class Adapter(wiring.Component):
    """Takes packets of any size, and makes its own, since the modem changes the rate.

    A burst of payload becomes a burst of samples and a tail of zeros. Each received frame is a
    burst of its own: its equalized samples if the modem gives them, a header word, then the bytes.
    While the register at MONITOR_ADDRESS is 1, `rx_payload` carries a copy of `rx_samples` instead.
    Change that only while the radio is stopped.

    Every access is acknowledged, for after one timeout UHD's next access fails too. Where there
    is no register, a write does nothing and a read gives 0. `resp_data` holds until the next.
    """

    def __init__(self, clock_khz: int = 0) -> None:
        self._clock_khz = clock_khz
        super().__init__({**SHELL_PORTS, "modem": Out(_MODEM_PORTS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        monitor = Signal()
        padding = Signal(2)
        receiving = Signal()
        self._control(
            m,
            settings={rfnoc.MONITOR_ADDRESS: monitor, rfnoc.PADDING_ADDRESS: padding},
            status={rfnoc.RECEIVING_ADDRESS: receiving, rfnoc.CLOCK_KHZ_ADDRESS: self._clock_khz},
        )
        self._transmit(m, padding)
        self._receive(m, monitor)
        with m.If(transferred(self.rx_samples)):
            m.d.sync += receiving.eq(~(self.rx_samples.p.last & self.rx_samples.p.end_of_burst))
        return m

    def _control(
        self, m: Module, settings: dict[int, Signal], status: dict[int, Signal | int]
    ) -> None:
        bus = self.modem.bus
        is_modem = self.req_addr[ADDRESS_BITS:] == 0
        m.d.sync += [
            bus.read.eq(self.req_rd & is_modem),
            bus.write.eq(self.req_wr & is_modem),
            bus.address.eq(self.req_addr),
            bus.write_data.eq(self.req_data),
            self.resp_ack.eq(bus.done | (self.req_rd | self.req_wr) & ~is_modem),
        ]
        with m.If(bus.done):
            m.d.sync += self.resp_data.eq(Mux(bus.error, 0, bus.read_data))
        with m.If(self.req_rd):
            m.d.sync += self.resp_data.eq(0)
            for address, value in (settings | status).items():
                with m.If(self.req_addr == address):
                    m.d.sync += self.resp_data.eq(value)
        for address, setting in settings.items():
            with m.If(self.req_wr & (self.req_addr == address)):
                m.d.sync += setting.eq(self.req_data)

    def _transmit(self, m: Module, padding: Signal) -> None:
        m.submodules.unpacker = unpacker = Unpacker()
        m.submodules.tail = tail = Tail()
        m.submodules.tx_packetizer = packetizer = Packetizer()
        m.d.comb += unpacker.padding.eq(padding)
        wiring.connect(m, wiring.flipped(self.tx_payload), unpacker.items)
        wiring.connect(m, unpacker.payload, wiring.flipped(self.modem.tx_payload))
        wiring.connect(m, wiring.flipped(self.modem.tx_samples), tail.bursts)
        wiring.connect(m, tail.words, packetizer.words)
        wiring.connect(m, packetizer.items, wiring.flipped(self.tx_samples))

    def _restarted(self, m: Module) -> Value:
        """High once the modem has answered a restart of its receiver, and so has carried it out."""
        bus, is_asked = self.modem.bus, Signal()
        with m.If(bus.write | bus.read):
            is_restart = bus.write & (bus.address == REGISTERS["restart"].address)
            m.d.sync += is_asked.eq(is_restart & (bus.write_data & Part.RECEIVER.value).any())
        return register(m, is_asked & bus.done & ~bus.error, reset=True)

    def _receive(self, m: Module, monitor: Signal) -> None:
        m.submodules.frame_packer = frames = EqualizedPacker()
        m.submodules.words = words = Queue(framed(32), 3)
        m.submodules.rx_packetizer = packetizer = Packetizer()
        m.d.comb += [frames.drops_samples.eq(monitor), frames.restart.eq(self._restarted(m))]
        wiring.connect(m, wiring.flipped(self.modem.rx_equalized), frames.samples)
        wiring.connect(m, wiring.flipped(self.modem.rx_headers), frames.reports)
        wiring.connect(m, wiring.flipped(self.modem.rx_payload), frames.payload)
        wiring.connect(m, words.output, packetizer.words)
        wiring.connect(m, packetizer.items, wiring.flipped(self.rx_payload))

        arriving, item, samples = self.rx_samples, self.rx_samples.payload, self.modem.rx_samples
        may_pass = ~monitor | words.input.ready
        m.d.comb += [
            samples.payload.eq(swap_halves(item.data)),
            samples.valid.eq(arriving.valid & may_pass),
            arriving.ready.eq(samples.ready & may_pass),
        ]
        with m.If(monitor):
            m.d.comb += [
                words.input.payload.eq(Cat(samples.payload, item.last & item.end_of_burst)),
                words.input.valid.eq(arriving.valid & samples.ready),
            ]
        with m.Else():
            wiring.connect(m, frames.words, words.input)
