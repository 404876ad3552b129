import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import convolution_matrix, svdvals
from scipy.optimize import minimize

from metamux_models.pulses import PULSES, pulse_taps
from metamux_models.settings import Link
from metamux_models.theory import capacity
from metamux_models.theory.floor import noise_variance


@pytest.mark.parametrize("pulse", PULSES)
def test_singular_values_are_those_of_the_convolution_matrix(pulse):
    taps = pulse_taps(pulse, 33)
    assert capacity.singular_values(taps) == pytest.approx(svdvals(convolution_matrix(taps, 33)))


def test_water_filling_is_the_best_share_of_power():
    singular = capacity.singular_values(pulse_taps("taylor35", 6))
    best = minimize(
        lambda powers: -np.log2(1 + powers * singular**2 / noise_variance(3)).sum() / 2,
        np.ones(6),
        bounds=[(0, None)] * 6,
        constraints={"type": "eq", "fun": lambda powers: powers.sum() - 6},
    )
    assert best.x.min() < 1e-6  # some streams get nothing
    assert capacity.water_filling_capacity(singular, 3) == pytest.approx(-best.fun, rel=1e-5)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from(list(PULSES)), st.integers(1, 64), st.floats(-10, 80))
def test_water_filling_lies_between_equal_power_and_a_flat_channel(pulse, overlap, ebn0_db):
    singular = capacity.singular_values(pulse_taps(pulse, overlap))
    filled = capacity.water_filling_capacity(singular, ebn0_db)
    assert capacity.equal_power_capacity(singular, ebn0_db) <= filled + 1e-9
    assert filled <= capacity.equal_power_capacity(np.ones(overlap), ebn0_db) + 1e-9


def test_information_rate_is_the_limit_of_a_long_complex_block():
    taps = pulse_taps("taylor35", 4)
    singular = svdvals(convolution_matrix(taps, 400))
    per_symbol = 2 * capacity.equal_power_capacity(singular, 15) / 100
    assert capacity.information_rate(taps, 15) == pytest.approx(per_symbol, rel=0.005)


def test_without_overlap_the_limit_is_shannons_and_the_papers_law_is_not():
    limits = capacity.capacity_limits(Link(overlap=1))
    assert limits.information == pytest.approx(10 * np.log10(3 / 2))
    assert limits.shannon == pytest.approx(limits.information)
    assert limits.information_coded == pytest.approx(capacity.shannon_ebn0_db(1.2))
    assert limits.equal_power == pytest.approx(10 * np.log10(15 / 2))


def test_limits_of_the_papers_link():
    limits = capacity.capacity_limits(Link())
    found = (limits.floor, limits.equal_power, limits.information, limits.information_coded)
    assert found == pytest.approx((37.8, 38.5, 32.1, 29.1), abs=0.06)
    assert limits.one_block > limits.equal_power + 12  # twice the bits a chip
    assert capacity.shannon_ebn0_db(81.7) == pytest.approx(226.8, abs=0.05)
