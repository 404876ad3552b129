import pytest

from metamux_host.lib.interrupts import unwrapping_interrupts


def system_error(cause):
    error = SystemError("returned a result with an exception set")
    error.__cause__ = cause
    return error


def test_an_interrupt_inside_system_errors_is_an_interrupt():
    with pytest.raises(KeyboardInterrupt), unwrapping_interrupts():
        raise system_error(system_error(KeyboardInterrupt()))


@pytest.mark.parametrize("cause", [None, ValueError()])
def test_other_system_errors_pass(cause):
    with pytest.raises(SystemError), unwrapping_interrupts():
        raise system_error(cause)
