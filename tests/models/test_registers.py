from pathlib import Path

import pytest

from metamux_models.control.register_page import register_page
from metamux_models.control.register_values import built_link, identity, link_settings
from metamux_models.control.registers import ADDRESS_BITS, GROUPS, MAP_VERSION, REGISTERS, Part
from metamux_models.settings import Link


def test_the_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "registers.md"
    assert page.read_text() == register_page()


def test_names_and_addresses_are_unique():
    declared = [register for group in GROUPS for register in group.registers]
    addresses = [address for register in declared for address in register.addresses]
    assert len(declared) == len(REGISTERS)
    assert addresses == sorted(set(addresses))
    assert addresses[-1] < 1 << ADDRESS_BITS


def test_version_1_keeps_its_addresses():
    """Any register that moved would move the last of its group."""
    places = {"id": 0, "map_version": 4, "tap_bits": 0x28}
    places |= {"table_index": 0x9C, "carrier_step": 0x128, "squared_errors": 0x254}
    assert MAP_VERSION == 1
    assert {name: REGISTERS[name].address for name in places} == places


@pytest.mark.parametrize(
    "link",
    [Link(), Link(decoder="sir", overlap=9), Link(overlap=192, lanes=4, frame_bytes=2048)],
)
def test_a_link_fits_its_registers_and_can_be_read_from_them(link):
    values = identity(link, Part.ALL) | link_settings(link)
    assert all(0 <= value < 1 << REGISTERS[name].bits for name, value in values.items())
    assert identity(built_link(values), Part.ALL) == identity(link, Part.ALL)
