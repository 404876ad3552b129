import pytest

from metamux_hdl.control.register_file import FASTEST_ANSWER, RegisterFile
from metamux_models.control.registers import ADDRESS_BITS, ANSWER_CYCLES, GROUPS, REGISTERS, Access
from metamux_sim.loop import Simulator


@pytest.fixture
def simulator():
    return Simulator(RegisterFile(GROUPS, {"overlap": 9}, {"overlap": range(1, 17)}))


def begin(simulator, address, value=None):
    strobe = "bus__read" if value is None else "bus__write"
    simulator["bus__address"], simulator["bus__write_data"] = address, value or 0
    simulator[strobe] = 1
    simulator.run(linger=1)
    simulator[strobe] = simulator["bus__address"] = simulator["bus__write_data"] = 0


def access(simulator, address, value=None, cycles=FASTEST_ANSWER):
    """The word read, or None for an error. The answer must take exactly `cycles`."""
    answers = simulator.high_cycles("bus__done") + simulator["bus__done"]
    begin(simulator, address, value)
    simulator.run(linger=cycles - 1)
    assert simulator["bus__done"] and simulator.high_cycles("bus__done") == answers
    return None if simulator["bus__error"] else simulator["bus__read_data"]


def test_every_address_answers_and_only_the_declared_accesses_succeed(simulator):
    def addresses(*kinds):
        return {at for each in REGISTERS.values() if each.access in kinds for at in each.addresses}

    everywhere = range(1 << ADDRESS_BITS)
    readable = {at for at in everywhere if access(simulator, at) is not None}
    writable = {at for at in everywhere if access(simulator, at, 1) is not None}
    assert readable == addresses(Access.STATUS, Access.CAPTURED, Access.SETTING)
    assert writable == addresses(Access.SETTING, Access.COMMAND)


def test_a_setting_keeps_to_its_limits_and_width(simulator):
    overlap, level = REGISTERS["overlap"].address, REGISTERS["noise_level"].address
    assert [access(simulator, overlap, value) for value in (0, 17, 1 << 20 | 5)] == [None] * 3
    assert access(simulator, overlap) == simulator["link__overlap"] == 9
    access(simulator, overlap, 16)
    assert access(simulator, overlap) == simulator["link__overlap"] == 16
    access(simulator, level, 0xFFFFFFFF)
    assert access(simulator, level) == 2**17 - 1


def test_wide_counters_are_read_as_they_were_captured(simulator):
    counts = {"bits": 0xABCD_FFFF_FFFF, "squared_errors": 2**64 - 2}
    for name, count in counts.items():
        simulator[f"tester__{name}"] = count
    access(simulator, REGISTERS["capture"].address, 1)
    simulator.run(linger=1)
    for name, count in counts.items():
        simulator[f"tester__{name}"] = count + 1
        low, high = (access(simulator, at) for at in REGISTERS[name].addresses)
        assert high << 32 | low == count


def test_a_command_waits_while_busy_but_not_for_ever(simulator):
    address = REGISTERS["table_value"].address
    simulator["link__table_value__busy"] = 1
    assert access(simulator, address, 5, cycles=ANSWER_CYCLES) is None
    begin(simulator, address, 6)
    simulator.run(linger=100)
    simulator["link__table_value__busy"] = 0
    simulator.run(linger=1)
    assert simulator["link__table_value__value"] == 6
    assert simulator["bus__done"] and not simulator["bus__error"]
    simulator.run(linger=10)
    assert simulator.high_cycles("link__table_value__strobe") == 1
