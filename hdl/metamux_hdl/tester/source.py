"""The tester's payload source."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import COUNTER_BITS
from metamux_models.settings import MAX_FRAME_BYTES
from metamux_models.tester.source import NUMBER_BITS, PRBS_BITS, PRBS_TAP, SEED_BITS

from ..control.register_file import command
from ..streams import framed


def prbs_start(seed: Value, number: Value) -> Value:
    """The PRBS's state for a frame. Its low byte is the next payload byte."""
    return Cat(number[:NUMBER_BITS], seed[:SEED_BITS], Const(1))


def prbs_next(state: Value) -> Value:
    return Cat(state[8:], state[:8] ^ state[PRBS_BITS - PRBS_TAP :][:8])


class Source(wiring.Component):
    """Bursts of full PRBS frames, numbered from 0 after a reset, at a byte every second cycle.

    A burst always ends with a whole frame whose final byte is `last`, even if cut short.
    """

    payload: Out(stream.Signature(framed(8)))
    seed: In(SEED_BITS)
    frame_bytes: In(range(MAX_FRAME_BYTES + 1))
    send_frames: In(command(32))
    insert_errors: In(command(16))
    frames_sent: Out(COUNTER_BITS)
    busy: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        out = self.payload
        frames_left = Signal.like(self.send_frames.value)
        errors_left = Signal.like(self.insert_errors.value)
        bytes_left = Signal.like(self.frame_bytes)
        prbs = Signal(PRBS_BITS, reset_less=True)
        in_frame = Signal()
        between_frames = Signal()
        has_more, flips = frames_left.any(), errors_left.any()

        with m.If(out.valid):
            m.d.sync += out.valid.eq(~out.ready)
        with m.Elif(in_frame):
            is_final = bytes_left == 1
            m.d.sync += [
                out.valid.eq(1),
                out.payload.data.eq(prbs[:8] ^ flips),
                out.payload.last.eq(is_final & ~has_more),
                prbs.eq(prbs_next(prbs)),
                bytes_left.eq(bytes_left - 1),
                in_frame.eq(~is_final),
                between_frames.eq(is_final & has_more),
            ]
            with m.If(flips):
                m.d.sync += errors_left.eq(errors_left - 1)
        with m.If(between_frames):
            m.d.sync += [
                prbs.eq(prbs_start(self.seed, self.frames_sent)),
                self.frames_sent.eq(self.frames_sent + 1),
                bytes_left.eq(self.frame_bytes),
                in_frame.eq(1),
                between_frames.eq(0),
            ]
            with m.If(has_more):
                m.d.sync += frames_left.eq(frames_left - 1)
        with m.Elif(~in_frame):
            m.d.sync += between_frames.eq(has_more)

        with m.If(self.send_frames.strobe):
            m.d.sync += frames_left.eq(self.send_frames.value)
        with m.If(self.insert_errors.strobe):
            m.d.sync += errors_left.eq(self.insert_errors.value)
        m.d.comb += self.busy.eq(has_more | in_frame | between_frames | out.valid)
        return m
