"""What the transmitter and the receiver both know of the frame on the air."""

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import crc, data
from amaranth.lib.wiring import In, Member

from metamux_models.frame import SCRAMBLER_SEED, SEQUENCE_BITS
from metamux_models.settings import MAX_FRAME_BYTES, Link

header_fields = data.StructLayout(
    {"version": 8, "last": 1, "reserved": 7, "sequence": SEQUENCE_BITS, "length": 16}
)
HEADER_FIELD_BYTES = header_fields.size // 8
header_crc = crc.catalog.CRC16_IBM_3740(data_width=8)
body_crc = crc.catalog.CRC32_ISO_HDLC(data_width=8)


def frame_inputs(link: Link) -> dict[str, Member]:
    """The settings that give a frame its length."""
    return {
        "overlap": In(range(link.max_overlap + 1), init=link.overlap),
        "frame_bytes": In(range(MAX_FRAME_BYTES + 1), init=link.frame_bytes),
    }


def scrambler(m: Module, advance: Value, restart: Value) -> Value:
    """The two bits to add to the present chip of the body."""
    state = Signal(23, init=SCRAMBLER_SEED)
    with m.If(restart):
        m.d.sync += state.eq(state.init)
    with m.Elif(advance):
        m.d.sync += state.eq(Cat(state[2:], state[0:2] ^ state[5:7]))
    return state[:2]
