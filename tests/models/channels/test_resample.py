import numpy as np
import pytest

from metamux_models.channels.resample import resample


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


@pytest.mark.parametrize("step", [0.37, 1 - 2e-6, 1.001, 1.25, 12.5])
@pytest.mark.parametrize("frequency", [0, 0.01, -0.2, 0.35])
def test_a_tone_in_the_band_is_interpolated_to_80_db(step, frequency):
    frequency /= max(step, 1)
    got = resample(tone(frequency, np.arange(14000)), 200.3, step, 1000)
    assert np.abs(got - tone(frequency, 200.3 + step * np.arange(1000))).max() < 1e-4


@pytest.mark.parametrize("step", [1.5, 4, 12.5])
def test_a_tone_that_would_fold_into_the_band_is_removed(step):
    got = resample(tone(0.65 / step, np.arange(14000)), 200.3, step, 1000)
    assert np.abs(got).max() < 1e-4


def test_the_signal_is_zero_outside():
    got = resample(np.array([1, 2j, 3]), -100, 1, 200)
    np.testing.assert_allclose(got, np.pad([1, 2j, 3], (100, 97)), atol=1e-12)
