"""An AXI4-Lite port for the register bus."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import ADDRESS_BITS, WORD_BITS

from .register_file import REGISTER_BUS

# As the manager sees it.
AXI_LITE = wiring.Signature(
    {
        **{"awaddr": Out(ADDRESS_BITS), "awprot": Out(3), "awvalid": Out(1), "awready": In(1)},
        **{"wdata": Out(WORD_BITS), "wstrb": Out(4), "wvalid": Out(1), "wready": In(1)},
        **{"bresp": In(2), "bvalid": In(1), "bready": Out(1)},
        **{"araddr": Out(ADDRESS_BITS), "arprot": Out(3), "arvalid": Out(1), "arready": In(1)},
        **{"rdata": In(WORD_BITS), "rresp": In(2), "rvalid": In(1), "rready": Out(1)},
    }
)

_OKAY, _SLVERR = 0b00, 0b10


class AxiLite(wiring.Component):
    """One access at a time; reads and writes take turns. No output depends on an input.

    A bus error is SLVERR. So is a write of less than a whole word, which changes nothing.
    """

    s_axi: In(AXI_LITE)
    bus: Out(REGISTER_BUS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        axi, bus = self.s_axi, self.bus
        is_write = Signal()
        response = Signal(2)
        wants_write = axi.awvalid & axi.wvalid
        address = Mux(is_write, axi.awaddr, axi.araddr)
        m.d.comb += [
            bus.address.eq(Cat(Const(0, 2), address[2:])),
            bus.write_data.eq(axi.wdata),
            axi.bresp.eq(response),
            axi.rresp.eq(response),
        ]
        with m.FSM():
            with m.State("idle"):
                with m.If(wants_write | axi.arvalid):
                    m.d.sync += is_write.eq(wants_write & ~(axi.arvalid & is_write))
                    m.next = "take"
            with m.State("take"):
                m.d.comb += [
                    axi.awready.eq(is_write),
                    axi.wready.eq(is_write),
                    axi.arready.eq(~is_write),
                ]
                with m.If(is_write & ~axi.wstrb.all()):
                    m.d.sync += response.eq(_SLVERR)
                    m.next = "answer"
                with m.Else():
                    m.d.comb += [bus.write.eq(is_write), bus.read.eq(~is_write)]
                    m.next = "wait"
            with m.State("wait"):
                m.d.sync += [
                    response.eq(Mux(bus.error, _SLVERR, _OKAY)),
                    axi.rdata.eq(bus.read_data),
                ]
                with m.If(bus.done):
                    m.next = "answer"
            with m.State("answer"):
                m.d.comb += [axi.bvalid.eq(is_write), axi.rvalid.eq(~is_write)]
                with m.If(Mux(is_write, axi.bready, axi.rready)):
                    m.next = "idle"
        return m
