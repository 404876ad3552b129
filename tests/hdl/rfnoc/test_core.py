from links import SMALL
from metamux_models.control.registers import ADDRESS_BITS, ID, REGISTERS
from metamux_sim.usrp.modem import ModemBlock


def test_with_the_modem_behind_it_every_address_is_acknowledged():
    block = ModemBlock(SMALL)
    known = {address for register in REGISTERS.values() for address in register.addresses}
    for address in [*range(0, 1 << ADDRESS_BITS, 4), *(1 << bit for bit in range(19)), 0xFFFFF]:
        block.write(address, 0)  # raises if there is no acknowledgment
        assert block.read(address) == 0 or address in known
    assert block.read(REGISTERS["id"].address) == ID
