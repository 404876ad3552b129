"""From the bodies of frames to their chips."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models import frame
from metamux_models.settings import Link

from ..frame import scrambler
from ..lib.pipeline import register, transferred
from ..streams import framed, rails
from .packer import body_byte
from .pulse_filter import CHIP_BITS


class Framer(wiring.Component):
    """Guard, pilots, the scrambled body and the tail, as chips that are -1, +1 or silent.

    `last` marks the end of a frame that ends a packet. A chip every second cycle at most.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(
            {
                "body": In(stream.Signature(body_byte)),
                "chips": Out(stream.Signature(framed(rails(CHIP_BITS)))),
                "overlap": In(range(link.max_overlap + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycle = frame.pilot_cycle().tolist()
        m.submodules.pilots = pilots = memory.Memory(shape=1, depth=len(cycle), init=cycle)
        count = Signal(range(2 * len(cycle)))
        ends_packet = Signal()
        pilot = pilots.read_port(domain="comb")
        m.d.comb += pilot.addr.eq(count)

        # A chip is made in one cycle and sent in the next, while `count` is compared.
        sent, chip = transferred(self.chips), self.chips.payload
        due = ~self.chips.valid
        fixed_pilots = 2 * (frame.PILOT_MARGIN + frame.PILOT_PERIOD)
        last_pilot = register(m, self.overlap + (fixed_pilots - 1))
        last_of_tail = register(m, self.overlap + (frame.FLUSH_CHIPS - 2))
        guard_done = register(m, count == frame.GUARD_CHIPS - 1, reset=True)
        pilots_done = register(m, count == last_pilot)
        tail_done = register(m, count == last_of_tail)
        pilot_bits = register(m, pilot.data).replicate(2)
        bits = Signal(2)
        silent = Signal()
        makes = Signal()
        done = Signal()
        m.d.comb += makes.eq(due)

        with m.FSM() as fsm:
            with m.State("guard"):
                m.d.comb += [silent.eq(1), makes.eq(due & self.body.valid), done.eq(guard_done)]
                with m.If(makes & done):
                    m.next = "pilots"
            with m.State("pilots"):
                m.d.comb += [bits.eq(pilot_bits), done.eq(pilots_done)]
                with m.If(makes & done):
                    m.next = "body"
            with m.State("body"):
                byte = self.body.payload
                m.d.comb += [
                    bits.eq(byte.data.word_select(count[:2], 2)),
                    makes.eq(due & self.body.valid),
                    done.eq(count[:2].all()),
                    self.body.ready.eq(due & done),
                ]
                m.d.sync += ends_packet.eq(byte.ends_packet)
                with m.If(makes & done & byte.last):
                    m.next = "tail"
            with m.State("tail"):
                m.d.comb += [silent.eq(1), done.eq(tail_done)]
                with m.If(makes & done):
                    m.next = "guard"

        in_body = fsm.ongoing("body")
        scrambled = bits ^ Mux(in_body, scrambler(m, advance=makes, restart=~in_body), 0)
        with m.If(sent):
            m.d.sync += self.chips.valid.eq(0)
        with m.If(makes):
            m.d.sync += [
                self.chips.valid.eq(1),
                count.eq(Mux(done, 0, count + 1)),
                chip.last.eq(fsm.ongoing("tail") & done & ends_packet),
                *(chip.data[n].eq(Mux(silent, 0, Mux(scrambled[n], 1, -1))) for n in range(2)),
            ]
        return m
