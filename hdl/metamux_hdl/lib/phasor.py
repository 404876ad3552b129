"""Cosine and sine, from a table."""

from amaranth.hdl import Module, Mux, Value
from amaranth.lib import memory

from metamux_models.lib.phasor import PHASE_SHIFT, SINE_BITS, TABLE_BITS, quarter_sine

from .pipeline import delay, register

PHASOR_LATENCY = 3


def phasor(m: Module, phase: Value) -> list[Value]:
    """A row of `metamux_models.lib.phasor.phasors`, PHASOR_LATENCY cycles later."""
    m.submodules.sines = table = memory.Memory(
        shape=SINE_BITS, depth=1 << TABLE_BITS, init=quarter_sine().tolist()
    )
    index, quadrant, parts = phase[PHASE_SHIFT:-2], phase[-2:], []
    for name, shifted in (("cosine", (quadrant + 1)[:2]), ("sine", quadrant)):
        read = table.read_port()
        m.d.comb += read.addr.eq(Mux(shifted[0], ~index, index))
        size = register(m, read.data, name=f"{name}_size")
        negative = delay(m, shifted[1], PHASOR_LATENCY - 1, name=f"{name}_negative")
        parts.append(register(m, Mux(negative, -size, size), name=name))
    return parts
