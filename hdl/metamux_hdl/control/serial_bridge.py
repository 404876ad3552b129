"""The register bus, driven by messages of `metamux_models.control.serial_protocol`."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import crc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.serial_protocol import (
    CRC_BITS,
    CRC_INITIAL,
    CRC_POLYNOMIAL,
    FIELD_BITS,
    FIELD_BYTES,
    MESSAGE_BYTES,
    PROTOCOL_VERSION,
    SEQUENCE_BITS,
    SYMBOL_BITS,
    Kind,
)

from ..lib.pipeline import register, transferred
from .register_file import REGISTER_BUS

_MESSAGE = data.StructLayout(FIELD_BITS)
_CRC = crc.Algorithm(
    crc_width=CRC_BITS,
    polynomial=CRC_POLYNOMIAL,
    initial_crc=CRC_INITIAL,
    reflect_input=False,
    reflect_output=False,
    xor_output=0,
)(SYMBOL_BITS)


class SerialBridge(wiring.Component):
    """Carries out each request once at most, and only in the order of their sequence numbers.

    It is silent about a request that is damaged, out of order, too early for the reply before it,
    or not preceded by a SYNC since the reset.
    """

    received: In(stream.Signature(8, always_ready=True))
    sent: Out(stream.Signature(8))
    bus: Out(REGISTER_BUS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        request, has_request = self._receive(m)
        reply = Signal(_MESSAGE, reset_less=True)
        expected = Signal(SEQUENCE_BITS)
        is_synced = Signal()
        is_next = is_synced & (request.sequence == expected)
        m.d.comb += [bus.address.eq(reply.address), bus.write_data.eq(reply.data)]
        m.d.sync += [bus.read.eq(0), bus.write.eq(0)]

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [reply.eq(request), reply.version.eq(PROTOCOL_VERSION)]
                is_read, is_write = request.kind == Kind.READ, request.kind == Kind.WRITE
                with m.If(has_request & (request.kind == Kind.SYNC)):
                    m.next = "sync"
                with m.Elif(has_request & is_next & (is_read | is_write)):
                    m.d.sync += [bus.read.eq(is_read), bus.write.eq(is_write)]
                    m.next = "access"
            with m.State("sync"):
                m.d.sync += [
                    reply.kind.eq(Kind.SYNCED),
                    reply.sequence.eq(expected),
                    reply.address.eq(is_synced),
                    is_synced.eq(1),
                ]
                m.next = "reply"
            with m.State("access"):
                with m.If(bus.done):
                    m.d.sync += [
                        reply.kind.eq(Mux(bus.error, Kind.REFUSED, Kind.DONE)),
                        reply.data.eq(bus.read_data),
                        expected.eq(expected + 1),
                    ]
                    m.next = "reply"
            with m.State("reply"):
                with m.If(self._send(m, reply.as_value())):
                    m.next = "idle"
        m.d.comb += self.sent.valid.eq(fsm.ongoing("reply"))
        return m

    def _receive(self, m: Module) -> tuple[data.View, Value]:
        """The latest message, and a strobe when it is complete and intact."""
        m.submodules.request_crc = check = _CRC.create()
        symbol, is_first = self.received.payload[:SYMBOL_BITS], self.received.payload[SYMBOL_BITS]
        message = Signal(_MESSAGE, reset_less=True)
        count = Signal(range(MESSAGE_BYTES + 1), init=MESSAGE_BYTES)
        is_taken = self.received.valid & (is_first | (count != MESSAGE_BYTES))
        m.d.comb += [
            check.data.eq(symbol),
            check.valid.eq(is_taken),
            check.start.eq(is_taken & is_first),
        ]
        with m.If(is_taken):
            m.d.sync += count.eq(Mux(is_first, 1, count + 1))
            with m.If(is_first | (count < FIELD_BYTES)):
                m.d.sync += message.eq(Cat(symbol, message))
        is_complete = register(m, is_taken, reset=True) & (count == MESSAGE_BYTES)
        return message, register(m, is_complete & check.match_detected, reset=True)

    def _send(self, m: Module, message: Value) -> Value:
        """Shifts `message` out, then its CRC. Returns a strobe for the final byte."""
        m.submodules.reply_crc = check = _CRC.create()
        count = Signal(range(MESSAGE_BYTES))
        is_first, is_final = count == 0, count == MESSAGE_BYTES - 1
        # A CRC that is fed its own top symbol shifts the next one up.
        symbol = Mux(count < FIELD_BYTES, message[-SYMBOL_BITS:], check.crc[-SYMBOL_BITS:])
        m.d.comb += [self.sent.payload.eq(Cat(symbol, is_first)), check.data.eq(symbol)]
        with m.If(self.sent.ready):
            m.d.comb += [check.valid.eq(1), check.start.eq(is_first)]
            m.d.sync += [
                message.eq(message.shift_left(SYMBOL_BITS)),
                count.eq(Mux(is_final, 0, count + 1)),
            ]
        return transferred(self.sent) & is_final
