import numpy as np
import pytest
from scipy.stats import chisquare

from metamux_models.decode.draws import CHIP_SEED, OFFSET_SEED, random_bits


@pytest.mark.parametrize("seed", [CHIP_SEED, OFFSET_SEED])
def test_neighbours_and_successive_draws_are_uniform(seed):
    draws = random_bits(seed, 64 * 4096).reshape(-1, 64)
    for groups in (draws.reshape(-1, 8), draws.T.reshape(-1, 8)):
        values = groups @ (1 << np.arange(8))
        assert chisquare(np.bincount(values, minlength=256)).pvalue > 1e-3


def test_the_register_has_the_full_period():
    def after(steps):
        """The matrix over GF(2) that advances the register, by repeated squaring."""
        power = np.array([random_bits(1 << bit, 64)[1:] for bit in range(63)], np.int64)
        result = np.eye(63, dtype=np.int64)
        while steps:
            result = result @ power % 2 if steps % 2 else result
            power, steps = power @ power % 2, steps // 2
        return result

    period, primes = 2**63 - 1, (7, 73, 127, 337, 92737, 649657)
    assert period == 7 * np.prod(primes, dtype=object)
    assert np.array_equal(after(period), np.eye(63))
    assert not any(np.array_equal(after(period // prime), np.eye(63)) for prime in primes)
