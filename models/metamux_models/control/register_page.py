"""Writes docs/registers.md: python -m metamux_models.control.register_page > docs/registers.md"""

from ..tables import FIRST_TABLES, Table
from .registers import ADDRESS_BITS, ANSWER_CYCLES, GROUPS, LATER_REGISTERS, Group

_LATER = ", ".join(f"`{name}`" for name in LATER_REGISTERS)

_INTRODUCTION = f"""\
# Registers

<!-- Made by: python -m metamux_models.control.register_page > docs/registers.md -->

The same registers lie behind AXI4-Lite, the serial bridge and the RFNoC block. They are 32-bit
words at byte addresses below 0x{1 << ADDRESS_BITS:X}. A wider register has its upper word at the
next address.

Every access is answered within {ANSWER_CYCLES} cycles. It is refused (SLVERR on AXI) and changes
nothing if no register there allows it, if it writes part of a word, or if it puts `overlap`,
`frame_bytes` or `table_select` out of range. Other registers ignore bits above their width.

After a reset the settings are those of the link that was built, and the tester is off, so the
modem runs with no register written. Tables power up holding that link, and no reset changes them.

## From Python

`Driver` reads and writes registers by name, over any bus:

```python
from metamux import Driver, Link, WordBus

modem = Driver(WordBus(read32, write32))  # your two functions; checks the ID and versions
modem.load(Link(overlap=32, pulse="hamming"))
captured = modem.capture()
print(captured["frames_received"], modem.quality(captured))
```

## Loading a link

`metamux verilog` writes a link's settings and tables [as C and as JSON](verilog.md#software). They
must be for the image's built parameters. `Driver.load` and the C header's `metamux_load` do this:

1. Stop sending, and write 3 to `restart`.
2. Write the settings.
3. For each table, from 0 up, write its number to `table_select`, then all its entries to
   `table_value`.
4. Write 3 to `restart`. It waits until the tables are ready.

The tables are {", ".join(f"{table.value} {table.name.lower()}" for table in Table)}.
The receiver has two look-ahead filters, and [takes the sturdy one](architecture.md) for a frame
whose white noise is low.

## The first release

Its images lack tables {len(FIRST_TABLES)} and up, and the registers {_LATER}.
`Driver` notices that, and loads the rest. The C header needs an image of its own release.

Its programs can load a newer image. Once `template` is loaded, and until `pilots` is, the receiver
does without the sturdy filter and without cancelling the radio's image.
"""


def register_page() -> str:
    return "\n".join([_INTRODUCTION, *map(_section, GROUPS)])


def _section(group: Group) -> str:
    lines = [f"## {group.name.capitalize()} registers", ""]
    if group.part:
        lines += [f"Only in an image with the {group.name}.", ""]
    lines += ["| Address | Name | Bits | Access | Meaning |", "|---|---|---|---|---|"]
    for each in group.registers:
        bits = f"{each.bits}, signed" if each.signed else each.bits
        cells = (f"0x{each.address:03X}", f"`{each.name}`", bits, each.access.value, each.meaning)
        lines.append("| {} | {} | {} | {} | {} |".format(*cells))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(register_page(), end="")
