from bisect import bisect_left

import numpy as np
import pytest
from scipy import stats

from metamux_models.errors import SettingsError
from metamux_models.tester.noise import (
    CODE_BITS,
    FRACTION_BITS,
    add_noise,
    gaussian,
    noise_level,
    xoshiro,
)

SILENCE = np.zeros((500_000, 2), np.int64)


def sigmas(codes):
    return gaussian(np.asarray(codes)) / 2**FRACTION_BITS


def test_the_generator_is_xoshiro128_plus():
    assert xoshiro((1, 2, 3, 4), 5).tolist() == [5, 12295, 25178119, 27286542, 39879690]


def test_magnitudes_fall_as_codes_rise_and_signs_mirror():
    codes = np.unique(np.geomspace(1, 2**CODE_BITS - 1, 500_000).astype(np.int64))
    assert (np.diff(sigmas(codes)) <= 0).all()
    assert (sigmas(codes + 2**CODE_BITS) == -sigmas(codes)).all()


def test_tails_are_true_to_five_and_a_half_sigma():
    """Counts the generator's words beyond each threshold, so the probabilities are exact."""
    for threshold in np.arange(0.05, 5.51, 0.05):
        beyond = bisect_left(range(2**CODE_BITS), -threshold, key=lambda code: -sigmas([code])[0])
        tolerance = 0.002 if threshold < 5 else 0.012
        assert beyond / 2**32 == pytest.approx(stats.norm.sf(threshold), rel=tolerance), threshold
    assert sigmas([0])[0] > 6.2


def test_samples_are_gaussian_and_white():
    noise = add_noise(SILENCE, 16 * 4000, seed=1).ravel() / 4000
    assert stats.kstest(noise, "norm").pvalue > 0.01
    assert abs(stats.kurtosis(noise)) < 0.02
    for series in (noise, noise**2 - 1):
        spectrum = np.abs(np.fft.rfft(series / series.std())) ** 2
        correlations = np.fft.irfft(spectrum)[1:1000] / len(series)
        assert np.abs(correlations).max() < 4.5 / np.sqrt(len(series))


def test_small_seeds_give_unrelated_noise_that_is_gaussian_from_its_first_sample():
    firsts = np.array([add_noise(SILENCE[:1], 16_000, seed)[0] for seed in range(2000)]) / 1000
    assert stats.kstest(firsts.ravel(), "norm").pvalue > 0.01
    runs = [add_noise(SILENCE[:5000], 16_000, seed).ravel() for seed in range(8)]
    assert np.abs(np.corrcoef(runs) - np.eye(8)).max() < 0.04


@pytest.mark.parametrize("ebn0_db", [0, 20, 39.5, 45, 50])
def test_the_level_gives_the_ebn0(ebn0_db):
    power, samples_per_chip = 2 * 4096**2, 2
    variance = 2 * add_noise(SILENCE, noise_level(ebn0_db), seed=2).var()
    assert 10 * np.log10(samples_per_chip * power / (2 * variance)) == pytest.approx(
        ebn0_db, abs=0.03
    )


@pytest.mark.parametrize("ebn0_db", [-7, 73])
def test_a_level_out_of_reach_is_refused(ebn0_db):
    with pytest.raises(SettingsError, match="-6 to 72 dB"):
        noise_level(ebn0_db)


def test_loud_samples_saturate():
    noisy = add_noise(np.full((1000, 2), [32767, -32768]), 16_000, seed=3)
    assert noisy[:, 0].max() == 32767 and noisy[:, 0].min() > 0
    assert noisy[:, 1].min() == -32768 and noisy[:, 1].max() < 0
