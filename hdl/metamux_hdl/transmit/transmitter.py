"""The transmitter: bytes in, samples out."""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..frame import frame_inputs
from ..lib.pipeline import Queue
from ..rates import chip_cycles
from ..streams import framed, rails, tap_write
from .framer import Framer
from .interpolator import Interpolator
from .packer import Packer, body_byte
from .pulse_filter import PulseFilter


class Transmitter(wiring.Component):
    """Sends a frame for every `frame_bytes` bytes, and for what is left at `last`.

    Frames are numbered from 0 after reset, and follow each other without a gap if bytes come in
    time. Once begun, a frame gives two samples every `cycles_per_chip` cycles; when idle there
    are no samples. `last` marks the final sample of a packet.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._taps = link, design(link, modem=True).tables[Table.PULSE].tolist()
        self.cycles_per_chip = chip_cycles(link)
        super().__init__(
            {
                "payload": In(stream.Signature(framed(8))),
                "samples": Out(stream.Signature(framed(rails(16)))),
                "taps": In(stream.Signature(tap_write(link))),
                **frame_inputs(link),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.packer = packer = Packer()
        # The packer makes the next byte while this one is sent.
        m.submodules.byte = byte = Queue(body_byte, 1)
        m.submodules.framer = framer = Framer(self._link)
        m.submodules.pulse = pulse = PulseFilter(self._link, self._taps, self.cycles_per_chip)
        m.submodules.interpolator = interpolator = Interpolator(self.cycles_per_chip)
        m.d.comb += [packer.frame_bytes.eq(self.frame_bytes), framer.overlap.eq(self.overlap)]
        wiring.connect(m, wiring.flipped(self.taps), pulse.taps)
        wiring.connect(m, wiring.flipped(self.payload), packer.payload)
        wiring.connect(m, packer.body, byte.input)
        wiring.connect(m, byte.output, framer.body)
        wiring.connect(m, framer.chips, pulse.chips)
        wiring.connect(m, pulse.samples, interpolator.chips)
        wiring.connect(m, interpolator.samples, wiring.flipped(self.samples))
        return m
