import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.coding import turbo
from metamux_models.coding.curves import cell_frequencies
from metamux_models.coding.equalizer import Equalizer
from metamux_models.coding.ldpc import ldpc_code
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.reference.link import modulate
from metamux_models.settings import Link
from metamux_models.theory.floor import noise_variance

LINK, CODE = Link(), ldpc_code()
INFORMATION = np.random.default_rng(1).integers(2, size=CODE.information_bits, dtype=np.uint8)
PARTS = turbo.encode(CODE, INFORMATION).reshape(4, -1, 2)
CLEAN = np.array([to_complex(modulate(LINK, part)) for part in PARTS])
TIME = np.linspace(0, 1, CLEAN.shape[1])
FREQUENCIES = np.fft.fftfreq(len(TIME))


def noise(ebn0_db):
    deviation = np.sqrt(noise_variance(ebn0_db) / CODE.rate)
    return np.random.default_rng(2).normal(0, deviation, (*CLEAN.shape, 2)) @ [1, 1j]


def filtered(signal, response):
    return np.fft.ifft(np.fft.fft(signal) * response)


def drifting_clock(signal, chips):
    """Raised-cosine pulses that are so late by the frame's end."""
    late = np.zeros_like(signal)
    for lag in range(-8, 9):
        t = lag - chips * TIME + 1e-9
        late += np.roll(signal, lag, 1) * np.sinc(t) * np.cos(0.35 * np.pi * t) / (1 - 0.49 * t * t)
    return late


def equalizer(signal, tracked):
    return Equalizer(LINK.taps, np.array([to_rails(frame) for frame in signal]), tracked=tracked)


def decodes(signal, tracked):
    decoded, valid = turbo.decode(CODE, equalizer(signal, tracked), [True] * 4)
    return valid and np.array_equal(decoded, INFORMATION)


@pytest.mark.parametrize(
    ("fault", "ebn0_db"),
    [
        (lambda x: x * np.exp(1j * np.outer([3, -2, 0.7, -4], TIME + 0.03)), 34.6),
        (lambda x: x * np.exp(0.35j * np.sin(5 * TIME)), 34.2),
        (lambda x: drifting_clock(x, 0.45), 34.8),
        (lambda x: drifting_clock(x, -0.9), 35),
        (lambda x: filtered(x, np.exp(0.6j * np.sin(4 * np.pi * FREQUENCIES))), 35),
    ],
    ids=["carrier", "phase", "50 ppm", "-100 ppm", "response"],
)
def test_what_is_left_after_the_pilots_is_tracked(fault, ebn0_db):
    signal = fault(CLEAN) + noise(ebn0_db)
    assert decodes(signal, tracked=True)
    assert not decodes(signal, tracked=False)


def test_a_drifting_gain_is_tracked():
    signal = (CLEAN + noise(33.9)) * (1 + 0.8 * TIME)
    assert decodes(signal, tracked=True)
    assert not decodes(signal, tracked=False)


def test_exact_pairs_of_chips_add_information(monkeypatch):
    def information():
        alone = equalizer(CLEAN + noise(33.6), tracked=False)
        for _ in range(12):
            alone.learn(alone.soft_bits())
        right = alone.soft_bits() * (2.0 * PARTS.reshape(4, -1) - 1)
        return 1 - np.mean(np.logaddexp(0, -right)) / np.log(2)

    paired = information()
    monkeypatch.setattr("metamux_models.coding.equalizer.correct", lambda *arguments: None)
    assert paired > information() + 0.005


def test_the_noises_spectrum_is_measured():
    def density(frequencies):
        return 1 + 8 / (1 + (frequencies / 0.15) ** 4)

    signal = CLEAN + filtered(noise(38), np.sqrt(density(FREQUENCIES)))
    measuring = equalizer(signal, tracked=True)
    assert turbo.decode(CODE, measuring, [True] * 4)[1]
    frequencies = cell_frequencies(measuring.noise.shape[1])
    expected = density(frequencies) * noise_variance(38) / CODE.rate
    errors_db = 10 * np.log10(measuring.noise / expected)[:, np.abs(frequencies) > 0.08]
    assert np.sqrt(np.mean(errors_db**2)) < 0.7


def test_a_spur_far_above_the_sidelobes_costs_little():
    spur = 0.1 * np.exp(2j * np.pi * 0.3137 * np.arange(len(TIME)))
    assert decodes(CLEAN + spur + noise(35.5), tracked=True)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.sampled_from([0, 1e-4, 1, 8]), st.sampled_from([0, 1e-4, 8]), st.integers(0, len(TIME)))
def test_silence_overload_and_cut_frames_give_finite_soft_bits(level, deviation, cut):
    signal = level * CLEAN[:2] + deviation * noise(0)[:2]
    signal[0, cut:] = 0
    broken = equalizer(signal, tracked=True)
    for _ in range(6):
        broken.learn(broken.soft_bits().clip(-30, 30))
        assert np.isfinite(broken.soft_bits()).all()
