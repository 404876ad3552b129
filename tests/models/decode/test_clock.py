import numpy as np
import pytest

from metamux_models.decode.clock import error_shift, follow, start_clock
from metamux_models.formats import Formats
from metamux_models.settings import Link

LINK, GAIN = Link(), 32
LAG = Formats(LINK).timing_lag


def misses(ppm, gain=GAIN, slope=1.0, blocks=56):
    """In samples, behind a detector whose slope is that many times the one designed for."""
    clock, timings, late = start_clock(LINK, gain), [0] * LAG, []
    for block in range(blocks):
        late.append(timings[block] / 64 - 256e-6 * ppm * (block - 2.5))
        timings.append(
            follow(clock, round(slope * late[-1] * 2 ** (14 + error_shift(LINK)) / GAIN))
        )
    return np.abs(late)


@pytest.mark.parametrize("slope", [0.7, 1, 1.3])
@pytest.mark.parametrize("ppm", [-50, 50])
def test_a_drift_is_caught_and_then_followed(ppm, slope):
    late = misses(ppm, slope=slope)
    assert late.max() < 0.17
    assert late[-15:].max() < 0.04


def test_no_gain_follows_nothing():
    assert misses(50, gain=0)[-1] == pytest.approx(256e-6 * 50 * 52.5)
