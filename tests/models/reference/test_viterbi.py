"""Viterbi against exhaustive search, then the particle filters against Viterbi."""

from itertools import product

import numpy as np
import pytest

from metamux_models.reference.link import decode, modulate
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ber, noise_variance


def noisy(link, count, ebn0_db, rng):
    chips = rng.integers(0, 2, (count, 2), np.uint8)
    clean = modulate(link, chips)
    return chips, clean + rng.normal(0, np.sqrt(noise_variance(ebn0_db)), clean.shape)


@pytest.mark.parametrize("count", [1, 3, 9])
@pytest.mark.parametrize("overlap", [1, 2, 3, 6])
def test_viterbi_equals_exhaustive_search(overlap, count):
    rng = np.random.default_rng([overlap, count])
    link = Link(pulse=rng.normal(size=overlap), decoder="viterbi")
    messages = np.array(list(product((0, 1), repeat=count)))
    signals = np.array([np.convolve(2 * message - 1, link.taps) for message in messages])
    errors = 0
    for _ in range(30):
        chips, samples = noisy(link, count, -3, rng)
        distances = np.sum((signals[:, :, None] - samples) ** 2, axis=1)
        closest = messages[distances.argmin(axis=0)].T
        assert np.array_equal(decode(link, samples), closest)
        errors += np.sum(closest != chips)
    assert errors  # or returning what was sent would pass


def test_the_papers_example_of_three_rectangles():
    """Its figure 2 has K + 1 levels once all three overlap. The chips here are our own."""
    link = Link(overlap=3, pulse="rect", decoder="viterbi")
    chips = np.array([[1, 1, 1, 0, 1, 0, 0, 0]] * 2, np.uint8).T
    levels = np.array([[1, 2, 3, 1, 1, -1, -1, -3, -2, -1]] * 2).T
    np.testing.assert_allclose(modulate(link, chips) * np.sqrt(3), levels, atol=1e-12)
    levels[4] = 0  # halfway to the next level: only the neighbours can tell
    assert np.array_equal(decode(link, levels / np.sqrt(3)), chips)


def test_viterbi_lies_just_above_the_floor():
    link = Link(overlap=4, pulse="rect", decoder="viterbi")
    chips, samples = noisy(link, 400_000, 10, np.random.default_rng(1))
    assert 1 < np.mean(decode(link, samples) != chips) / floor_ber(link.taps, 10) < 20


@pytest.mark.parametrize(
    ("decoder", "particles", "ebn0_db", "loss_db"), [("best", 64, 10, 0.2), ("sir", 256, 12.5, 3)]
)
def test_particles_come_close_to_viterbi(decoder, particles, ebn0_db, loss_db):
    def errors(ebn0_db, **settings):
        link = Link(overlap=4, pulse="rect", **settings)
        chips, samples = noisy(link, 30_000, ebn0_db, np.random.default_rng(2))
        return np.sum(decode(link, samples) != chips)

    got = errors(ebn0_db, decoder=decoder, particles=particles)
    assert 0.9 * errors(ebn0_db, decoder="viterbi") <= got
    assert 0 < got <= errors(ebn0_db - loss_db, decoder="viterbi")
