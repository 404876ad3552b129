"""What the transmitter and the receiver both know of the frame on the air."""

from collections.abc import Callable, Iterable
from typing import Any

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import crc, data
from amaranth.lib.wiring import In, Member

from metamux_models.control.register_values import loop_settings
from metamux_models.control.registers import REGISTERS
from metamux_models.frame import SCRAMBLER_SEED, SEQUENCE_BITS
from metamux_models.settings import MAX_FRAME_BYTES, Link

from .lib.fixed import times
from .lib.pipeline import register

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


def loop_inputs(link: Link) -> dict[str, Member]:
    """The gains of the receiver's loops."""
    return {name: In(REGISTERS[name].bits, init=gain) for name, gain in loop_settings(link).items()}


def pass_on(m: Module, source: Any, sink: Any, names: Iterable[str]) -> None:
    """Settings, through a register, since they travel far and seldom change."""
    for name in names:
        m.d.comb += getattr(sink, name).eq(register(m, getattr(source, name), name=f"held_{name}"))


def sample_count(m: Module, inputs: Any, count: Callable[[Link], int], name: str) -> Value:
    """What a model's `count` gives for the `frame_inputs` of two cycles ago. It must be linear."""
    least = count(Link(overlap=1, frame_bytes=1))
    per_chip = count(Link(overlap=2, frame_bytes=1)) - least
    per_byte = count(Link(overlap=1, frame_bytes=2)) - least
    by_overlap = times(inputs.overlap, per_chip) + (least - per_chip - per_byte)
    part = register(m, by_overlap, name=f"{name}_of_overlap" if per_byte else name)
    return register(m, part + times(inputs.frame_bytes, per_byte), name=name) if per_byte else part


def scrambler(m: Module, advance: Value, restart: Value) -> Value:
    """The two bits to add to the present chip of the body."""
    state = Signal(23, init=SCRAMBLER_SEED)
    with m.If(restart):
        m.d.sync += state.eq(state.init)
    with m.Elif(advance):
        m.d.sync += state.eq(Cat(state[2:], state[0:2] ^ state[5:7]))
    return state[:2]
