import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.channels.resampler import Resampler


def tone(frequency, times):
    return np.exp(2j * np.pi * frequency * times)


@pytest.mark.parametrize("step", [0.37, 1 - 2e-6, 1.001, 1.25, 12.5])
@pytest.mark.parametrize("frequency", [0, 0.01, -0.2, 0.35])
def test_a_tone_in_the_band_is_interpolated_to_80_db(step, frequency):
    frequency /= max(step, 1)
    got = Resampler(200.3, step).push(tone(frequency, np.arange(14000)), 1000)
    assert np.abs(got - tone(frequency, 200.3 + step * np.arange(1000))).max() < 1e-4


@pytest.mark.parametrize("step", [1.5, 4, 12.5])
def test_a_tone_that_would_fold_into_the_band_is_removed(step):
    got = Resampler(200.3, step).push(tone(0.65 / step, np.arange(14000)), 1000)
    assert np.abs(got).max() < 1e-4


def test_the_signal_is_zero_before_its_start():
    got = Resampler(-100, 1).push(np.pad([1, 2j, 3], (0, 200)), 200)
    np.testing.assert_allclose(got, np.pad([1, 2j, 3], (100, 97)), atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.floats(-50, 50), st.floats(0.2, 9), st.lists(st.integers(0, 500), max_size=6))
def test_blocks_change_nothing(start, step, cuts):
    signal = tone(0.03, np.arange(500))
    resampler = Resampler(start, step)
    pieces = [resampler.push(block) for block in np.split(signal, sorted(cuts))]
    whole = Resampler(start, step).push(signal)
    np.testing.assert_allclose(np.concatenate(pieces), whole, atol=1e-12)
