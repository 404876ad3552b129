"""The transmitter: bytes in, samples out."""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.design import design
from metamux_models.settings import Link
from metamux_models.tables import Table

from ..frame import frame_inputs
from ..lib.loading import load_fir
from ..rates import filter_fold
from ..streams import framed, rails, tap_write
from .framer import Framer
from .interpolator import Interpolator
from .modulator import overlap_filter
from .packer import Packer


class Transmitter(wiring.Component):
    """Sends a frame for every `frame_bytes` bytes, and for what is left at `last`.

    Frames are numbered from 0 after reset, and follow each other without a gap if bytes come in
    time. Once begun, a frame gives two samples every `cycles_per_chip` cycles; when idle there
    are no samples. `last` marks the final sample of a packet.
    """

    def __init__(self, link: Link) -> None:
        self._link, self._design = link, design(link, modem=True)
        self.cycles_per_chip = filter_fold(link)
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
        m.submodules.framer = framer = Framer(self._link)
        m.submodules.pulse = pulse = overlap_filter(self._link, self._design)
        m.submodules.interpolator = interpolator = Interpolator(self.cycles_per_chip)
        m.d.comb += [packer.frame_bytes.eq(self.frame_bytes), framer.overlap.eq(self.overlap)]
        load_fir(m, self.taps, Table.PULSE, self._link.max_overlap, pulse.load)
        wiring.connect(m, wiring.flipped(self.payload), packer.payload)
        wiring.connect(m, packer.body, framer.body)
        wiring.connect(m, framer.chips, pulse.input)
        wiring.connect(m, pulse.output, interpolator.chips)
        wiring.connect(m, interpolator.samples, wiring.flipped(self.samples))
        return m
