import numpy as np
import pytest

from metamux_models.channels.ideal import through_ideal
from metamux_models.channels.settings import Channel
from metamux_models.decode.decoder import decode
from metamux_models.design import design
from metamux_models.reference import link as reference
from metamux_models.settings import Link
from metamux_models.transmit.modulator import modulate


def frame_errors(link, ebn0_db, frames, chips, in_float=False):
    rng = np.random.default_rng(1)
    send, receive = (reference.modulate, reference.decode) if in_float else (modulate, decode)
    rms = 1.0 if in_float else design(link).rms
    failed = 0
    for _ in range(frames):
        sent = rng.integers(0, 2, (chips, 2), np.uint8)
        samples = through_ideal(Channel(), link, send(link, sent), ebn0_db, rng, rms=rms)
        failed += not np.array_equal(receive(link, samples), sent)
    return failed


@pytest.mark.parametrize("in_float", [False, True])
def test_the_papers_link_works_at_45_db_and_not_under_the_floor(in_float):
    assert frame_errors(Link(decoder="sir"), 45, 5, 4096, in_float) == 0
    assert frame_errors(Link(decoder="sir"), 35, 2, 4096, in_float) == 2


@pytest.mark.parametrize("settings", [{"overlap": 1}, {"overlap": 7, "tap_bits": 24}])
def test_other_settings_decode(settings):
    assert frame_errors(Link(decoder="sir", **settings), 35, 3, 500) == 0


def test_few_particles_fail_without_any_noise():
    """Now and then all of them draw the wrong chip. Until then they are right, and 64 stay so."""
    sent = np.random.default_rng(1).integers(0, 2, (4096, 2), np.uint8)
    right = {}
    for particles in (8, 16, 64):
        link = Link(overlap=16, decoder="sir", particles=particles)
        is_right = decode(link, modulate(link, sent)) == sent
        right[particles] = is_right.cumprod(axis=0).sum(axis=0)  # chips before a rail's first error
    assert 32 < right[8].min() <= right[8].max() < right[16].min() < len(sent) == right[64].min()


def test_integers_are_within_half_a_decibel_of_float():
    """docs/sir.md has the close comparison, which takes minutes."""
    link = Link(overlap=8, pulse="rect", decoder="sir", particles=32)
    better, worse = (frame_errors(link, 15 + change, 400, 100, True) for change in (0.5, -0.5))
    assert 0 < better < frame_errors(link, 15, 400, 100) < worse
