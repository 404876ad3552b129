import numpy as np
import pytest

from metamux_models.design import MODEM_RMS, design
from metamux_models.frame import air_chips
from metamux_models.lib.arrays import to_complex
from metamux_models.reference import link as reference_link
from metamux_models.reference import modem as reference_modem
from metamux_models.settings import Link
from metamux_models.transmit.modulator import modulate
from metamux_models.transmit.transmitter import transmit

PAPER = Link()


@pytest.mark.parametrize("link", [PAPER, Link(overlap=7, pulse="rect"), Link(pulse=[1, -3, 2])])
def test_the_worst_data_just_fits(link):
    worst = np.stack([link.taps > 0, link.taps < 0], axis=1)[::-1].astype(np.uint8)
    samples = modulate(link, worst)
    exact = design(link).rms * reference_link.modulate(link, worst)
    assert min(samples.max(), -samples.min()) > 32700
    assert np.abs(samples - exact).max() < 3


def test_the_papers_example_has_its_four_levels():
    link = Link(overlap=3, pulse="rect")
    chips = np.repeat(np.array([[1], [1], [1], [0], [0], [0]], np.uint8), 2, axis=1)
    levels = reference_link.modulate(link, chips)[:, 0] * np.sqrt(3)
    assert levels == pytest.approx([1, 2, 3, 1, -1, -3, -2, -1])


def test_integer_frames_follow_float_ones_and_end_in_silence():
    payload = np.random.default_rng(0).bytes(PAPER.frame_bytes)
    samples = transmit(PAPER, payload, 3, False)
    error = samples - reference_modem.transmit(PAPER, payload, 3, False)
    assert len(samples) == 2 * air_chips(PAPER)
    assert 20 * np.log10(error.std() / MODEM_RMS) < -70
    assert np.abs(samples[-2:]).max() <= 1


@pytest.mark.parametrize("payload", ["random", "zeros"])
def test_the_whole_signal_keeps_the_papers_spectrum(payload):
    rng = np.random.default_rng(1)
    payloads = [rng.bytes(1536) if payload == "random" else bytes(1536) for _ in range(20)]
    signal = np.concatenate([transmit(PAPER, each, n, False) for n, each in enumerate(payloads)])
    power = np.abs(np.fft.fft(to_complex(signal))) ** 2
    hertz = np.abs(np.fft.fftfreq(len(power), 1 / 2e6))
    assert power[hertz <= 12_400].sum() / power.sum() >= 0.997
    assert power[hertz > 700_000].sum() / power.sum() < 1e-6
