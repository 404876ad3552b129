import numpy as np
import pytest
from scipy.special import erfc

from metamux_models.channels.ideal import through_ideal
from metamux_models.channels.settings import Channel
from metamux_models.settings import Link


@pytest.mark.parametrize(("rms", "code_rate"), [(1.0, 1), (1.0, 0.6), (1000, 1)])
def test_without_overlap_the_ber_is_that_of_qpsk(rms, code_rate):
    rng = np.random.default_rng(1)
    sent = rms * rng.choice([-1, 1], (200_000, 2))
    got = through_ideal(Channel(), Link(overlap=1), sent, 4, rng, rms=rms, code_rate=code_rate)
    assert got.dtype == sent.dtype
    assert np.mean(got * sent < 0) == pytest.approx(erfc(np.sqrt(code_rate * 10**0.4)) / 2, 0.05)


@pytest.mark.parametrize("enob", [6, 12])
def test_the_converter_spans_six_times_the_rms(enob):
    rng = np.random.default_rng(2)
    sent = rng.standard_normal((50_000, 2))
    error = through_ideal(Channel(enob=enob), Link(), sent, np.inf, rng) - sent
    assert error.var() == pytest.approx((12 / 2**enob) ** 2 / 12, 0.02)


def test_integers_stay_within_the_decoders_input():
    link = Link(overlap=1, sample_bits=12)
    sent = np.tile([2047, -2047], (1000, 1))
    got = through_ideal(Channel(), link, sent, 0, np.random.default_rng(3), rms=2047)
    assert (got.min(), got.max()) == (-2048, 2047)
