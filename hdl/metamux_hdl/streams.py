"""What flows between the blocks."""

from amaranth.hdl import signed, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.settings import MAX_LOOKAHEAD, Link
from metamux_models.tables import Table

INDEX_BITS = (MAX_LOOKAHEAD - 1).bit_length()
CHIP_COUNT_BITS = 16


def rails(bits: int) -> data.ArrayLayout:
    """A complex value: I, then Q."""
    return data.ArrayLayout(signed(bits), 2)


def framed(shape: data.Layout | int) -> data.StructLayout:
    """A value, and whether it ends its frame or packet."""
    return data.StructLayout({"data": shape, "last": 1})


frame_status = data.StructLayout(
    {
        "sequence": 16,
        "length": 16,
        "delivered": 13,  # how many payload bytes belong to this frame
        "header_ok": 1,
        "crc_ok": 1,
        "last": 1,
        "clipped": 16,
        "start": 32,
        "error_energy": 32,
        "carrier_step": signed(32),
        "power": 32,
    }
)
"""The fields of `metamux_models.frame.Frame`."""


def tap_write(link: Link) -> data.StructLayout:
    """One entry of one table. A table is loaded whole, in rising order, between frames."""
    return data.StructLayout({"table": Table, "index": INDEX_BITS, "value": signed(link.tap_bits)})


def step(link: Link) -> data.StructLayout:
    """One chip's work for a particle filter; see `metamux_models.decode.steps`."""
    return data.StructLayout(
        {"level": rails(link.tap_bits), "forced": 1, "chip": unsigned(2), "last": 1}
    )


def verdict(link: Link) -> data.StructLayout:
    """A particle filter's answer to one step: its best particle's old chip and new residual."""
    return data.StructLayout({"residual": rails(link.tap_bits), "chip": unsigned(2), "last": 1})


def particle_filter(link: Link) -> wiring.Signature:
    """The ports of either particle filter."""
    return wiring.Signature(
        {
            "steps": In(stream.Signature(step(link))),
            "verdicts": Out(stream.Signature(verdict(link))),
            "taps": In(stream.Signature(tap_write(link))),
        }
    )
