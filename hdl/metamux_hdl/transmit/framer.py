"""From the bodies of frames to their chips."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import memory, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models import frame
from metamux_models.settings import Link

from ..frame import scrambler
from ..lib.fir import CHIP_BITS, fir_input
from ..lib.pipeline import register, transferred
from .packer import body_byte


class Framer(wiring.Component):
    """Guard, pilots, the scrambled body and the tail, as chips that are -1, +1 or silent.

    `last` marks the end of a frame that ends a packet. A chip every third cycle at most.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(
            {
                "body": In(stream.Signature(body_byte)),
                "chips": Out(stream.Signature(fir_input(CHIP_BITS))),
                "overlap": In(range(link.max_overlap + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cycle = frame.pilot_cycle().tolist()
        m.submodules.pilots = pilots = memory.Memory(shape=1, depth=len(cycle), init=cycle)
        count, ends_packet = Signal(range(2 * len(cycle))), Signal()
        pilot = pilots.read_port(domain="comb")
        m.d.comb += pilot.addr.eq(count)

        # A chip is made in one cycle and sent in the next; the third lets `count` be compared.
        sent, chip = transferred(self.chips), self.chips.payload
        due = ~self.chips.valid & ~register(m, sent, reset=True)
        pilot_chips = register(m, self.overlap + 2 * (frame.PILOT_MARGIN + frame.PILOT_PERIOD))
        tail_chips = register(m, self.overlap + frame.FLUSH_CHIPS - 1)
        guard_done, pilots_done, tail_done = (
            register(m, count + 1 == length)
            for length in (frame.GUARD_CHIPS, pilot_chips, tail_chips)
        )
        pilot_bits = register(m, pilot.data).replicate(2)
        bits, silent, makes, done = Signal(2), Signal(), Signal(), Signal()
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
