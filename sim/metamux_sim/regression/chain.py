"""The modulator wired to the decoder."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from metamux_hdl.decode.decoder import Decoder
from metamux_hdl.lib.pipeline import broadcast
from metamux_hdl.transmit.modulator import Modulator
from metamux_models.settings import Link


class Chain(wiring.Component):
    """`chips` in and `decided` out, so that each block meets the other's real handshake."""

    def __init__(self, link: Link) -> None:
        self._modulator, self._decoder = Modulator(link), Decoder(link)
        sending, receiving = self._modulator.signature.members, self._decoder.signature.members
        super().__init__(
            {
                "chips": sending["chips"],
                "decided": Out(receiving["chips"].signature),
                **{name: receiving[name] for name in ("taps", "overlap", "frame_chips")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.modulator = modulator = self._modulator
        m.submodules.decoder = decoder = self._decoder
        wiring.connect(m, wiring.flipped(self.chips), modulator.chips)
        wiring.connect(m, decoder.chips, wiring.flipped(self.decided))
        broadcast(m, self.taps, [modulator.taps, decoder.taps])
        m.d.comb += [
            decoder.samples.payload.eq(modulator.samples.payload.data),
            decoder.samples.valid.eq(modulator.samples.valid),
            modulator.samples.ready.eq(decoder.samples.ready),
            modulator.overlap.eq(self.overlap),
            decoder.overlap.eq(self.overlap),
            decoder.frame_chips.eq(self.frame_chips),
        ]
        return m
