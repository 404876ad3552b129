"""From register writes to the stream of table entries."""

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from metamux_models.control.registers import REGISTERS
from metamux_models.settings import Link

from ..lib.pipeline import transferred
from ..streams import tap_write
from .register_file import command

# After taking its last entry, a block may need this long before it is fed or reset.
TABLE_SETTLING_CYCLES = 300


class TableLoader(wiring.Component):
    """Numbers each `value` from the last `select` on. `settling` lasts until the table is ready."""

    def __init__(self, link: Link) -> None:
        super().__init__(
            {
                "select": In(command(REGISTERS["table_select"].bits)),
                "value": In(command(REGISTERS["table_value"].bits)),
                "index": Out(REGISTERS["table_index"].bits),
                "settling": Out(1),
                "taps": Out(stream.Signature(tap_write(link))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry = self.taps.payload
        with m.If(transferred(self.taps)):
            m.d.sync += self.taps.valid.eq(0)
        with m.If(self.select.strobe):
            m.d.sync += [entry.table.eq(self.select.value), self.index.eq(0)]
        with m.If(self.value.strobe):
            m.d.sync += [
                entry.value.eq(self.value.value),
                entry.index.eq(self.index),
                self.index.eq(self.index + 1),
                self.taps.valid.eq(1),
            ]
        m.d.comb += [self.select.busy.eq(self.taps.valid), self.value.busy.eq(self.taps.valid)]

        timer = Signal(range(TABLE_SETTLING_CYCLES + 1))
        with m.If(self.taps.valid | ~self.taps.ready):
            m.d.sync += [timer.eq(TABLE_SETTLING_CYCLES), self.settling.eq(1)]
        with m.Elif(self.settling):
            m.d.sync += [timer.eq(timer - 1), self.settling.eq(timer != 0)]
        return m
