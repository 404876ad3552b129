"""The tester's checker."""

from dataclasses import fields

from amaranth.hdl import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import REGISTERS
from metamux_models.settings import MAX_FRAME_BYTES
from metamux_models.tester.checker import Tally
from metamux_models.tester.source import NUMBER_BITS, PRBS_BITS, SEED_BITS

from ..lib.fixed import times
from ..lib.pipeline import delay, register, transferred
from ..streams import frame_status, framed
from .source import prbs_next, prbs_start

COUNTERS = tuple(field.name for field in fields(Tally))

_BYTE_BITS = 8


class Checker(wiring.Component):
    """Takes a frame's status, then a byte a cycle, and counts as `check_frames` does.

    All counters step in the same cycle, so at any time they describe the same whole frames.
    One multiplier.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "status": In(stream.Signature(frame_status)),
                "payload": In(stream.Signature(framed(8))),
                "seed": In(SEED_BITS),
                "frame_samples": In(REGISTERS["frame_samples"].bits),
                "busy": Out(1),
                **{name: Out(REGISTERS[name].bits) for name in COUNTERS},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame = register(m, self.status.payload, self.status.ready)
        number = Signal(NUMBER_BITS)
        start = Signal(32)
        lateness = register(m, (frame.start - start)[:32].as_signed())
        prbs = Signal(PRBS_BITS, reset_less=True)
        bytes_left = Signal(range(MAX_FRAME_BYTES + 1), reset_less=True)
        is_compared = Signal()
        is_counted = delay(m, is_compared, 3, reset=True)

        with m.FSM() as fsm:
            with m.State("idle"):
                with m.If(self.status.valid):
                    m.next = "anchor"
            with m.State("anchor"):
                with m.If(frame.header_ok):
                    m.d.sync += [number.eq(frame.sequence), start.eq(frame.start)]
                m.next = "measure"
            with m.State("measure"):
                m.next = "judge"
            with m.State("judge"):
                m.d.sync += [prbs.eq(prbs_start(self.seed, number)), bytes_left.eq(frame.delivered)]
                with m.If(lateness > self.frame_samples[1:]):
                    m.next = "skip"
                with m.Elif(frame.delivered.any()):
                    m.next = "compare"
                with m.Else():
                    m.next = "finish"
            with m.State("skip"):
                m.d.sync += [number.eq(number + 1), start.eq(start + self.frame_samples)]
                m.next = "measure"
            with m.State("compare"):
                with m.If(self.payload.valid):
                    m.d.sync += [prbs.eq(prbs_next(prbs)), bytes_left.eq(bytes_left - 1)]
                    with m.If(bytes_left == 1):
                        m.next = "finish"
            with m.State("finish"):
                m.d.comb += is_compared.eq(1)
                m.next = "count"
            with m.State("count"):
                with m.If(is_counted):
                    m.next = "idle"
        m.d.comb += [
            self.status.ready.eq(fsm.ongoing("idle")),
            self.payload.ready.eq(fsm.ongoing("compare")),
            self.busy.eq(~fsm.ongoing("idle")),
        ]

        errors = self._count_errors(m, prbs[:_BYTE_BITS])
        steps = {
            "frames_checked": 1,
            "frames_missed": _missed(m, frame, is_counted),
            "frame_errors": register(m, errors.any()),
            "bits": times(frame.delivered, _BYTE_BITS),
            "bit_errors": errors,
            "squared_errors": register(m, errors * errors),
        }
        with m.If(is_counted):
            m.d.sync += [
                getattr(self, name).eq(getattr(self, name) + steps[name]) for name in steps
            ]
        return m

    def _count_errors(self, m: Module, expected: Value) -> Signal:
        """The frame's wrong bits so far, 3 cycles after each byte."""
        flipped = register(m, self.payload.payload.data ^ expected)
        wrong = register(m, Value.cast(sum(flipped))[:4])
        is_due = delay(m, transferred(self.payload), 2, reset=True)
        errors = Signal(range(8 * MAX_FRAME_BYTES + 1), reset_less=True)
        with m.If(self.status.ready):
            m.d.sync += errors.eq(0)
        with m.Elif(is_due):
            m.d.sync += errors.eq(errors + wrong)
        return errors


def _missed(m: Module, frame: Value, is_counted: Value) -> Signal:
    """How many frames never arrived between this one's good header and the good one before."""
    next_in_line = Signal(NUMBER_BITS, reset_less=True)
    has_line = Signal()
    with m.If(is_counted & frame.header_ok):
        m.d.sync += [next_in_line.eq(frame.sequence + 1), has_line.eq(1)]
    with m.Elif(is_counted):
        m.d.sync += next_in_line.eq(next_in_line + 1)
    gap = Signal(signed(NUMBER_BITS), reset_less=True)
    m.d.sync += gap.eq(frame.sequence - next_in_line)
    return register(m, Mux(has_line & frame.header_ok & (gap >= 0), gap[:-1], 0))
