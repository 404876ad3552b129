"""The receiver's counters and latest measurements."""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import MEASUREMENTS, RECEIVER_GROUP

from ..lib.pipeline import register
from ..streams import frame_status
from .register_file import group_signature


class Monitor(wiring.Component):
    """Watches each frame's status go by."""

    status: In(stream.Signature(frame_status, always_ready=True))
    dropped: In(1)
    registers: In(group_signature(RECEIVER_GROUP))
    good_frame: Out(1)
    damaged_frame: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shown, frame = self.registers, register(m, self.status.payload)
        with m.If(register(m, self.status.valid, reset=True)):
            m.d.comb += [self.good_frame.eq(frame.crc_ok), self.damaged_frame.eq(~frame.crc_ok)]
            m.d.sync += [
                shown.frames_received.eq(shown.frames_received + 1),
                shown.frames_damaged.eq(shown.frames_damaged + ~frame.crc_ok),
                shown.clipped.eq(shown.clipped + frame.clipped),
                *(getattr(shown, name).eq(frame[name]) for name in MEASUREMENTS),
            ]
        with m.If(register(m, self.dropped, reset=True)):
            m.d.sync += shown.frames_dropped.eq(shown.frames_dropped + 1)
        return m
