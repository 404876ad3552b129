import numpy as np
import pytest
from scipy.stats import norm

from metamux_models.channels.settings import Channel
from metamux_models.experiments import band_limit, fading, frequency, qam, sharing
from metamux_models.lib.arrays import to_complex
from metamux_models.reference.link import modulate
from metamux_models.settings import Link


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def chips(rng):
    return rng.integers(2, size=(2048, 2), dtype=np.uint8)


def test_the_main_lobe_has_the_power_but_not_the_information(chips, rng):
    link = Link()
    sent = modulate(link, chips)
    assert np.sum(band_limit.band_limited(sent, 0.0248) ** 2) > 0.995 * np.sum(sent**2)
    narrow, wide = (
        band_limit.through_band_limit(link, Channel(), chips, 45, rng, band=band)
        for band in (0.0248, 0.95)
    )
    assert np.mean(narrow != chips) > 0.45
    assert np.array_equal(wide, chips)


def test_qam_follows_the_textbook_curve_until_the_converter_is_too_coarse(rng):
    def ber(enob):
        return qam.qam_bit_errors(qam.Qam(16), 100_000, enob, 42, rng) / 1_600_000

    expected = 4 / 16 * (1 - 1 / 256) * norm.sf(np.sqrt(3 * 16 * 10**4.2 / (2**16 - 1)))
    assert ber(16) == pytest.approx(expected, rel=0.25)
    assert ber(8) > 20 * expected


def test_the_neighbour_has_unit_power_on_the_outer_three_quarters(rng):
    neighbour = sharing.Neighbour(4195)
    symbols = sharing.QAM.draw(neighbour.symbols, rng)
    signal = neighbour.modulate(symbols)
    assert np.mean(signal**2) == pytest.approx(1, abs=0.05)
    used = np.abs(np.fft.fft(to_complex(signal))) > 1e-6
    assert np.mean(used) == pytest.approx(0.75, abs=0.001)
    assert np.abs(np.fft.fftfreq(len(used))[used]).min() >= 0.125
    assert np.array_equal(neighbour.demodulate(signal), symbols)


@pytest.mark.parametrize(("ratio_db", "works"), [(3, True), (-10, False)])
def test_our_link_works_only_if_the_qam_is_demodulated(chips, rng, ratio_db, works):
    decoded, sent, demodulated = sharing.through_shared_band(
        Link(overlap=100), Channel(), chips, 40, rng, ratio_db=ratio_db
    )
    assert np.array_equal(sent, demodulated) == works
    assert np.array_equal(decoded, chips) == works


def test_frequency_overlap_is_a_sum_of_shifted_spectra(chips):
    link = Link(overlap=9)
    sent = to_complex(frequency.modulate_in_frequency(link, chips))
    spectrum = np.fft.fft(np.fft.ifftshift(sent), norm="ortho")
    assert spectrum == pytest.approx(np.convolve(to_complex(2.0 * chips - 1), link.taps))


@pytest.mark.parametrize(("ebn0_db", "works"), [(41, True), (35, False)])
def test_frequency_overlap_needs_what_time_overlap_needs(chips, rng, ebn0_db, works):
    decoded = frequency.through_frequency_overlap(Link(), Channel(), chips, ebn0_db, rng)
    assert np.array_equal(decoded, chips) == works


@pytest.mark.parametrize("known_paths", [True, False])
def test_faded_frames_are_decoded_above_the_floor_only(chips, rng, known_paths):
    link, chips = Link(overlap=16, particles=16), chips[:512]

    def whole_frames(ebn0_db):
        return sum(
            np.array_equal(
                chips,
                fading.through_fading(
                    link, Channel(), chips, ebn0_db, rng, known_paths=known_paths
                ),
            )
            for _ in range(20)
        )

    assert whole_frames(45) == 20
    assert whole_frames(15) <= 2


def test_paths_that_are_not_estimated_must_be_right(chips):
    link, chips = Link(overlap=16, particles=16), chips[:512]
    samples = modulate(link, np.vstack([fading.PILOTS, chips])) @ np.array([[0, 1], [-1, 0]])
    assert np.array_equal(fading.decode_faded(link, samples), chips)
    assert np.array_equal(fading.decode_faded(link, samples, np.array([1j, 0, 0])), chips)
    assert not np.array_equal(fading.decode_faded(link, samples, np.array([1j, 0.5, 0])), chips)
