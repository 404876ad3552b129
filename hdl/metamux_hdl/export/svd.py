"""A block's registers as CMSIS-SVD, for debuggers and for generators such as svd2rust."""

from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from metamux_models.control.register_values import identity, link_settings
from metamux_models.control.registers import ADDRESS_BITS, GROUPS, WORD_BITS, Access, Part, Register
from metamux_models.settings import Link

_ACCESS = {
    Access.STATUS: "read-only",
    Access.CAPTURED: "read-only",
    Access.SETTING: "read-write",
    Access.COMMAND: "write-only",
}


def svd(link: Link, parts: Part, module: str, equalized: bool = False) -> str:
    """The base address is 0: the real one is the user's to choose."""
    device = Element("device", schemaVersion="1.3")
    _add(device, name=module, version=version("metamux"), description="A metamux modem")
    _add(device, addressUnitBits=8, width=WORD_BITS, size=WORD_BITS, resetMask="0xFFFFFFFF")
    peripheral = SubElement(SubElement(device, "peripherals"), "peripheral")
    _add(peripheral, name="METAMUX", description=f"The registers of {module}", baseAddress="0x0")
    block = SubElement(peripheral, "addressBlock")
    _add(block, offset=0, size=hex(1 << ADDRESS_BITS), usage="registers")
    registers = SubElement(peripheral, "registers")
    after_reset = identity(link, parts) | link_settings(link) | {"equalized_on": int(equalized)}
    for group in GROUPS:
        if group.part in parts:
            for register in group.registers:
                _add_words(registers, register, after_reset.get(register.name, 0))
    indent(device)
    return tostring(device, encoding="unicode", xml_declaration=True) + "\n"


def _add_words(parent: Element, register: Register, after_reset: int) -> None:
    """The bus moves 32 bits, so a wider register is two: NAME, and NAME_HIGH."""
    for index, address in enumerate(register.addresses):
        name = register.name.upper() + ("_HIGH" if index else "")
        meaning = register.meaning + (" Signed." if register.signed else "")
        meaning += " As of the last `capture`." if register.access is Access.CAPTURED else ""
        meaning += " The upper word." if index else ""
        word = SubElement(parent, "register")
        _add(word, name=name, description=meaning.replace("`", ""), addressOffset=hex(address))
        value = (after_reset >> WORD_BITS * index) % (1 << WORD_BITS)
        _add(word, access=_ACCESS[register.access], resetValue=hex(value))
        bits = min(register.bits - WORD_BITS * index, WORD_BITS)
        field = SubElement(SubElement(word, "fields"), "field")
        _add(field, name="VALUE", bitOffset=0, bitWidth=bits)


def _add(parent: Element, **children: object) -> None:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)
