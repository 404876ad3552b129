import numpy as np
import pytest

from metamux_models.equalize.solver import MAIN_ROW, solve
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.transmit.interpolator import interpolator_weights


@pytest.mark.parametrize("level", [30, 4096, 12000])
@pytest.mark.parametrize("echo_delay", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("echo", [0.18, 0.18j, -0.18])
def test_response_and_weights_leave_one_chip(level, echo_delay, echo):
    direct = interpolator_weights()[5:29]
    response = 16 * level * (1 + 1j) * np.exp(0.7j) * (direct + echo * np.roll(direct, echo_delay))
    weights, gain = solve(np.rint(to_rails(response)).astype(np.int64))
    combined = np.convolve(response * 2**gain / 64, to_complex(weights))[::2] / 2**31 / (1 + 1j)
    combined[MAIN_ROW] -= 1
    assert 10 * np.log10(np.sum(np.abs(combined) ** 2)) < -33


def test_no_response_gives_no_weights():
    assert not solve(np.zeros((24, 2), np.int64))[0].any()
