from dataclasses import astuple

import numpy as np
import pytest

from metamux_models.errors import MetamuxError
from metamux_models.pulses import pulse_taps
from metamux_models.theory.bandwidth import bandwidths, pulse_spectrum, signal_spectrum


def of_pulse(pulse, overlap=128):
    return bandwidths(pulse_spectrum(pulse_taps(pulse, overlap)), overlap)


def test_taylor_pulses_have_the_papers_bandwidths():
    assert of_pulse("taylor35").psd_35_db == pytest.approx(3.16, abs=0.015)
    assert of_pulse("taylor35").power_99 == pytest.approx(2.35, abs=0.015)
    assert of_pulse("taylor50").power_99 == pytest.approx(2.74, abs=0.015)


def test_a_bound_that_is_never_reached_gives_no_width():
    assert of_pulse("rect").psd_50_db is None


@pytest.fixture(scope="module")
def signal():
    chips = np.random.default_rng(1).choice([-1.0, 1.0], 400_000).view(complex)
    return np.convolve(chips, pulse_taps("taylor50", 16))


def test_a_signal_has_its_pulses_bandwidth_wherever_it_is_tuned(signal):
    tuned = signal * np.exp(0.7j * np.arange(len(signal)))
    measured = bandwidths(signal_spectrum([tuned], 512), 16)
    expected = of_pulse("taylor50", 16)
    assert astuple(measured)[::3] == pytest.approx(astuple(expected)[::3], rel=0.02)


def test_the_spectrum_does_not_depend_on_the_blocks(signal):
    pieces = np.split(signal, [1, 700, 701, 9000, 150_000])
    assert signal_spectrum(pieces, 512) == pytest.approx(signal_spectrum([signal], 512))


@pytest.mark.parametrize("samples", [np.ones(100), np.zeros(9000)])
def test_a_short_or_silent_signal_is_refused(samples):
    with pytest.raises(MetamuxError, match="4096 samples"):
        signal_spectrum([samples])
