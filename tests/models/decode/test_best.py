from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.decode import best
from metamux_models.decode.decoder import decode
from metamux_models.decode.lookahead import design_lookahead, filtered_pulse
from metamux_models.decode.steps import plan_steps
from metamux_models.decode.tracker import start_tracker
from metamux_models.design import design
from metamux_models.lib.fixed import saturate
from metamux_models.reference import link as reference
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ber, noise_variance
from metamux_models.transmit.modulator import modulate


def error_rates(link, ebn0_db, frames):
    """Of the golden model and of floating point, on the same chips and noise."""
    rng, errors = np.random.default_rng(0), np.zeros(2)
    for _ in range(frames):
        chips = rng.integers(0, 2, (4096, 2), np.uint8)
        noise = rng.normal(0, np.sqrt(noise_variance(ebn0_db)), (4095 + link.overlap, 2))
        samples = np.rint(modulate(link, chips) + design(link).rms * noise).astype(np.int64)
        exact = reference.modulate(link, chips) + noise
        decided = decode(link, saturate(samples, 16)), reference.decode(link, exact)
        errors += [np.mean(each != chips) for each in decided]
    return errors / frames


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(1, 600), st.sampled_from([0, 0.02, 0.5, 1]), st.integers(0, 99))
def test_any_chips_come_back_without_noise(count, share_of_ones, seed):
    chips = (np.random.default_rng(seed).random((count, 2)) < share_of_ones).astype(np.uint8)
    assert np.array_equal(decode(Link(), modulate(Link(), chips)), chips)


@pytest.mark.parametrize("noise", [0, 60, 300, 100_000])
@pytest.mark.parametrize("sturdy", [0, 1])
def test_vector_lanes_change_no_result(noise, sturdy, monkeypatch):
    link, rng = Link(), np.random.default_rng(noise)
    loaded, sent = design(link, modem=True).filters[sturdy], rng.integers(0, 2, (900, 2), np.uint8)
    steps = plan_steps(loaded.feedback, len(sent), sent[:50], link.decision_delay)
    total = len(steps.offset)
    clean = np.stack([np.convolve(2 * rail.astype(int) - 1, loaded.feedback) for rail in sent.T], 1)
    heard = np.pad(clean, ((0, total - len(clean)), (0, 0)))
    heard += rng.integers(-noise, noise + 1, heard.shape)
    cuts = [0, *sorted(rng.integers(0, total, 40)), total]

    def results():
        tracker = start_tracker(link, heard, loaded.tracking_shift)
        found = best.best_filter(link, loaded.feedback, steps, tracker, list(pairwise(cuts)))
        return *found, tracker.corrections, tracker.timing_errors

    assert best.fits_lanes(link)
    in_lanes = results()
    monkeypatch.setattr(best, "fits_lanes", lambda _: False)
    for ours, plain in zip(in_lanes, results(), strict=True):
        assert np.array_equal(ours, plain)


def test_without_overlap_float_matches_theory():
    link = Link(overlap=1)
    assert error_rates(link, 4, 12)[1] == pytest.approx(floor_ber(link.taps, 4), rel=0.1)


def test_the_papers_link_is_near_the_floor_and_integers_near_float():
    integer, exact = error_rates(Link(), 38, 100)
    assert floor_ber(Link().taps, 38) < exact < 1e-3
    # The BER falls by a factor of 1.8 in 0.2 dB here.
    assert integer < 1.8 * exact


def test_the_look_ahead_filter_leaves_white_error():
    taps, noise = Link(overlap=16).taps, noise_variance(27)
    weights = design_lookahead(taps, 200, noise)
    early, late = filtered_pulse(taps, weights)
    leak = np.append(early, late[0] - 1)
    correlation = np.correlate(leak, leak, "full") + noise * np.correlate(weights, weights, "full")
    assert np.abs(correlation[200:]).max() < 0.01 * correlation[199]
    assert correlation[199] < noise / taps[0] ** 2
