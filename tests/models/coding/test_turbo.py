import numpy as np
import pytest

from metamux_models.channels.ideal import through_ideal
from metamux_models.channels.settings import Channel
from metamux_models.coding import turbo
from metamux_models.coding.equalizer import Equalizer
from metamux_models.coding.ldpc import interleaver, ldpc_code
from metamux_models.coding.ldpc_decoder import LdpcDecoder
from metamux_models.reference.link import modulate
from metamux_models.settings import Link


def send(link, size, ebn0_db):
    code, rng = ldpc_code(size), np.random.default_rng(1)
    information = rng.integers(2, size=code.information_bits, dtype=np.uint8)
    bits = turbo.encode(code, information)
    clean = modulate(link, bits.reshape(-1, 2))
    samples = through_ideal(Channel(), link, clean, ebn0_db, rng, code_rate=3 / 5)
    return code, information, bits, Equalizer(link.taps, samples[None])


@pytest.mark.parametrize(
    ("link", "size", "ebn0_db"),
    [
        (Link(), "normal", 34.2),
        (Link(), "short", 34.6),
        (Link(), "short", 120),
        (Link(overlap=1), "short", 2),
        (Link(overlap=1800, pulse="rect"), "short", 34),
    ],
)
def test_a_codeword_is_decoded(link, size, ebn0_db):
    code, information, _, equalizer = send(link, size, ebn0_db)
    decoded, valid = turbo.decode(code, equalizer)
    assert valid
    assert np.array_equal(decoded, information)


def test_below_the_information_limit_failure_is_reported():
    code, information, _, equalizer = send(Link(), "short", 29)
    decoded, valid = turbo.decode(code, equalizer)
    assert not valid
    assert 0.05 < np.mean(decoded != information) < 0.35


def test_the_code_alone_fails_where_the_turbo_loop_succeeds():
    code, _, _, equalizer = send(Link(), "normal", 34.2)
    soft_bits = equalizer.soft_bits()[0, np.argsort(interleaver(code.bits))]
    assert not LdpcDecoder(code).iterate(soft_bits, 100)[1]


@pytest.mark.parametrize("ebn0_db", [28, 40])
def test_soft_bits_are_true_odds_though_the_noise_level_is_not_given(ebn0_db):
    _, _, bits, equalizer = send(Link(), "normal", ebn0_db)
    soft_bits = equalizer.soft_bits()[0]
    promised = np.mean(1 / (1 + np.exp(np.abs(soft_bits))))
    assert np.mean((soft_bits > 0) != bits) == pytest.approx(promised, rel=0.06)
