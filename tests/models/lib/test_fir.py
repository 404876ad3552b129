import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.lib.fir import fir
from metamux_models.lib.fixed import round_shift, saturate, wrap


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(1, 1500), st.integers(1, 300), st.integers(0, 99))
def test_fir_is_exact_at_the_widest_words(length, tap_count, seed):
    rng = np.random.default_rng(seed)
    signal = rng.integers(-(2**17), 2**17, (length, 2))
    taps = rng.integers(-(2**23), 2**23, tap_count)
    assert np.array_equal(fir(signal, taps).T, [np.convolve(rail, taps) for rail in signal.T])


def test_dropping_bits():
    values = np.array([-9, -8, -6, -2, 2, 7, 8])
    assert round_shift(values, 2).tolist() == [-2, -2, -1, 0, 1, 2, 2]
    assert saturate(values, 4).tolist() == [-8, -8, -6, -2, 2, 7, 7]
    assert wrap(values, 4).tolist() == [7, -8, -6, -2, 2, 7, -8]
