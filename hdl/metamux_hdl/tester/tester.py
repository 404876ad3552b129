"""The BER tester, as switches around a transmitter and a receiver."""

from typing import Any

from amaranth.hdl import Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import REGISTERS, TESTER_GROUP

from ..control.register_file import group_signature
from ..lib.pipeline import register, transferred
from ..streams import frame_status, framed, rails
from .checker import COUNTERS, Checker
from .noise import Noise
from .source import Source

# The modem's streams, as the modem sees them.
TX_STREAMS = {
    "tx_payload": In(stream.Signature(framed(8))),
    "tx_samples": Out(stream.Signature(framed(rails(16)))),
}
RX_STREAMS = {
    "rx_samples": In(stream.Signature(rails(16))),
    "rx_payload": Out(stream.Signature(framed(8))),
    "rx_status": Out(stream.Signature(frame_status)),
}
_STREAMS = wiring.Signature(TX_STREAMS | RX_STREAMS)


class Tester(wiring.Component):
    """Stands between the user (`outer`) and the transmitter and receiver (`inner`).

        tx_payload or source -> transmitter -> noise -> tx_samples, or in loopback the receiver
        rx_samples or loopback -> receiver -> rx_payload and rx_status, or the checker

    With every register at zero it passes all streams unchanged. In loopback, `flush_samples` of
    silence follow each burst, and take noise too, so that the receiver finishes the final frame.
    """

    def __init__(self, flush_samples: int, cycles_per_sample: int = 2) -> None:
        self._flush_samples, self._cycles_per_sample = flush_samples, cycles_per_sample
        super().__init__(
            {
                "outer": Out(_STREAMS),
                "inner": In(_STREAMS),
                "registers": In(group_signature(TESTER_GROUP)),
                "frame_bytes": In(REGISTERS["frame_bytes"].bits),
                "receiver_busy": In(1),
                "tx_restart": In(1),
                "rx_restart": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        outer, inner, registers = map(wiring.flipped, (self.outer, self.inner, self.registers))
        tx_reset, rx_reset = ResetInserter(self.tx_restart), ResetInserter(self.rx_restart)
        m.submodules.source = source = tx_reset(Source())
        m.submodules.bursts = bursts = tx_reset(_Bursts(self._flush_samples))
        m.submodules.noise = noise = tx_reset(Noise(full_rate=self._cycles_per_sample == 1))
        m.submodules.checker = checker = rx_reset(Checker())

        _merge(m, registers.source_on, outer.tx_payload, source.payload, inner.tx_payload)
        wiring.connect(m, inner.tx_samples, bursts.input)
        wiring.connect(m, bursts.output, noise.input)
        looped = stream.Signature(framed(rails(16))).create()
        _split(m, registers.loopback, noise.output, outer.tx_samples, looped)
        _merge(m, registers.loopback, outer.rx_samples, looped, inner.rx_samples)
        with m.If(registers.loopback):
            m.d.comb += outer.rx_samples.ready.eq(1)  # a radio cannot wait
        _split(m, registers.checker_on, inner.rx_payload, outer.rx_payload, checker.payload)
        _split(m, registers.checker_on, inner.rx_status, outer.rx_status, checker.status)

        wiring.connect(m, registers.send_frames, source.send_frames)
        wiring.connect(m, registers.insert_errors, source.insert_errors)
        is_busy = source.busy | bursts.busy | noise.busy
        is_receiving = self.receiver_busy | checker.busy
        m.d.comb += [
            source.seed.eq(registers.seed),
            source.frame_bytes.eq(self.frame_bytes),
            bursts.announce.eq(transferred(inner.tx_payload) & inner.tx_payload.payload.last),
            bursts.add_silence.eq(registers.loopback),
            noise.seed.eq(registers.seed),
            noise.level.eq(registers.noise_level),
            checker.seed.eq(registers.seed),
            checker.frame_samples.eq(registers.frame_samples),
            registers.frames_sent.eq(source.frames_sent),
            *(getattr(registers, name).eq(getattr(checker, name)) for name in COUNTERS),
            registers.busy.eq(register(m, is_busy | registers.loopback & is_receiving)),
        ]
        return m


class _Bursts(wiring.Component):
    """Passes samples on, and can add silence after each `last`.

    It is `busy` until as many bursts have left as were announced.
    """

    input: In(stream.Signature(framed(rails(16))))
    output: Out(stream.Signature(framed(rails(16))))
    add_silence: In(1)
    announce: In(1)
    busy: Out(1)

    def __init__(self, silent_samples: int) -> None:
        self._silent_samples = silent_samples
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        out = self.output
        is_silent = Signal()
        silence_left = Signal(range(self._silent_samples + 1))
        m.d.comb += [
            self.input.ready.eq(out.ready & ~is_silent),
            out.valid.eq(self.input.valid | is_silent),
            out.payload.eq(Mux(is_silent, 0, self.input.payload)),
        ]
        with m.If(~is_silent):
            ends = transferred(self.input) & self.input.payload.last
            m.d.sync += [
                silence_left.eq(self._silent_samples),
                is_silent.eq(ends & self.add_silence),
            ]
        with m.Elif(out.ready):
            m.d.sync += [silence_left.eq(silence_left - 1), is_silent.eq(silence_left != 1)]

        open_bursts = Signal(16)
        has_ended = register(m, transferred(out) & out.payload.last, reset=True)
        has_begun = register(m, self.announce, reset=True)
        m.d.sync += open_bursts.eq(open_bursts + has_begun - has_ended)
        m.d.comb += self.busy.eq(has_begun | open_bursts.any() | is_silent | out.valid)
        return m


def _merge(m: Module, take_second: Value, first: Any, second: Any, sink: Any) -> None:
    """A payload that is wider than the sink's loses its `last`."""
    m.d.comb += [
        sink.valid.eq(Mux(take_second, second.valid, first.valid)),
        sink.payload.eq(Mux(take_second, second.payload, first.payload)),
        first.ready.eq(sink.ready & ~take_second),
        second.ready.eq(sink.ready & take_second),
    ]


def _split(m: Module, to_second: Value, source: Any, first: Any, second: Any) -> None:
    m.d.comb += [
        first.valid.eq(source.valid & ~to_second),
        second.valid.eq(source.valid & to_second),
        first.payload.eq(source.payload),
        second.payload.eq(source.payload),
        source.ready.eq(Mux(to_second, second.ready, first.ready)),
    ]
