import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.acquire.carrier import ANGLE_BITS, angle, measure_carrier
from metamux_models.acquire.rotator import rotate
from metamux_models.acquire.training import FLIP_BIT, template_table, training_signal
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.settings import Link


@settings(derandomize=True, deadline=None)
@given(st.floats(-np.pi, np.pi), st.integers(19, 40))
def test_angle(radians, bits):
    found = angle(round(2**bits * np.cos(radians)), round(2**bits * np.sin(radians)))
    assert abs(np.exp(2j * np.pi * found / 2**ANGLE_BITS) - np.exp(1j * radians)) < 1e-4


@pytest.mark.parametrize("overlap", [1, 16, 128])
@pytest.mark.parametrize("cycles_a_chip", [-0.012, -0.005, 0, 1 / 512, 0.005])
def test_carrier_offset(overlap, cycles_a_chip):
    link = Link(overlap=overlap)
    chips = 3000 * training_signal(link) * np.exp(1j + 2j * np.pi * cycles_a_chip * np.arange(512))
    rails = np.rint(to_rails(chips)).astype(np.int64)
    step, power = measure_carrier(rails, template_table(link) // FLIP_BIT & 1)
    assert 2 * step / 2**32 == pytest.approx(cycles_a_chip, abs=1e-7)
    assert power == pytest.approx(np.mean(np.abs(chips) ** 2), rel=1e-3)


def test_the_rotator_is_true_to_70_db():
    samples, step = np.full((5000, 2), -32768), 12_345_678
    exact = 2 * to_complex(samples) * np.exp(-2j * np.pi * step / 2**32 * np.arange(5000))
    assert np.std(to_complex(rotate(samples, step)) - exact) < 10 ** (-70 / 20) * abs(exact[0])
