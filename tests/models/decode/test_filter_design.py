import numpy as np
import pytest

from metamux_models.decode.filter_design import design_sparse, phase_correlation
from metamux_models.decode.lookahead import design_lookahead
from metamux_models.settings import Link

PULSE, NOISE = Link().taps, 6e-5


def decision_snr_db(weights):
    first_tap = weights[: len(PULSE)] @ PULSE
    return 10 * np.log10(first_tap / (1 - first_tap))


def test_with_every_tap_it_is_the_plain_design():
    assert design_sparse(PULSE, 160, 0, 160, NOISE, 0) == pytest.approx(
        design_lookahead(PULSE, 160, NOISE), abs=1e-6
    )


def test_48_taps_do_the_work_of_288():
    sparse = design_sparse(PULSE, 288, 0, 48, NOISE, 0)
    assert np.count_nonzero(sparse) == 48
    loss = decision_snr_db(design_lookahead(PULSE, 288, NOISE)) - decision_snr_db(sparse)
    assert 0 < loss < 0.01


def test_flat_phase_noise_is_uncorrelated():
    correlation = phase_correlation(((0.1, -30.0),), 20, 1e-5)
    assert correlation[0] == pytest.approx(1e-3, rel=1e-3)
    assert np.abs(correlation[1:]).max() < 1e-6
