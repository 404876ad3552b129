import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.decode.resampler import OFFSET_BITS, is_degenerate, resample

OFFSETS = 1 << OFFSET_BITS
weight_lists = st.lists(st.integers(0, 255), min_size=2, max_size=64).filter(any).map(np.array)


def ancestors_of(weights, offset):
    ancestors = np.empty(len(weights), np.int64)
    resample(weights, offset, ancestors)
    return ancestors


@settings(derandomize=True, deadline=None, max_examples=60)
@given(weight_lists)
def test_each_particle_gets_its_share_of_copies(weights):
    shares = len(weights) * weights / weights.sum()
    copies = np.array(
        [np.bincount(ancestors_of(weights, u), minlength=len(weights)) for u in range(OFFSETS)]
    )
    assert np.all((np.floor(shares) <= copies) & (copies <= np.ceil(shares)))
    assert np.abs(copies.mean(axis=0) - shares).max() <= 1 / OFFSETS


def test_the_offset_moves_the_comb():
    weights = np.array([0, 5, 0, 3])
    assert ancestors_of(weights, OFFSETS // 2 - 1).tolist() == [1, 1, 1, 3]
    assert ancestors_of(weights, OFFSETS // 2).tolist() == [1, 1, 3, 3]


def test_degenerate_means_under_half():
    assert not is_degenerate(np.repeat([255, 0], [32, 32]))
    assert is_degenerate(np.repeat([255, 254, 0], [31, 1, 32]))
