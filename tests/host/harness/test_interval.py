import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2

from metamux_host.harness.counts import Counts
from metamux_host.harness.interval import ber_interval

FRAME_BITS = 8192
# Pairs of (bit errors, frames that had them) on the paper's link, from benchmarks/coverage.py.
BURSTS = json.loads((Path(__file__).parents[1] / "samples/bursts.json").read_text())


def poisson_interval(errors, bits):
    low = chi2.ppf(0.025, 2 * errors) / 2 if errors else 0
    return low / bits, chi2.ppf(0.975, 2 * errors + 2) / 2 / bits


def coverage(interval, name, frame_errors):
    """How often `interval` holds the true BER, over runs that stop at so many frame errors."""
    sizes, frames = np.array(BURSTS[name]).T
    true_ber = sizes @ frames / frames.sum() / FRAME_BITS
    failing = frames[1:].sum() / frames.sum()
    rng = np.random.default_rng(1)
    covered = []
    for _ in range(1000):
        bursts = rng.choice(sizes[1:], frame_errors, p=frames[1:] / frames[1:].sum())
        clean = rng.negative_binomial(frame_errors, failing)
        counts = Counts.of_frames(bursts, FRAME_BITS)
        low, high = interval(counts + Counts(clean, clean * FRAME_BITS, squared_errors=0))
        covered.append(low <= true_ber <= high)
    return np.mean(covered)


@pytest.mark.parametrize("name", BURSTS)
@pytest.mark.parametrize("frame_errors", [10, 100, 1000])
def test_the_interval_covers_the_true_ber_of_this_links_bursts(name, frame_errors):
    assert coverage(lambda counts: ber_interval(counts, 128), name, frame_errors) >= 0.9


@pytest.mark.parametrize("name", BURSTS)
def test_an_interval_that_takes_bits_as_independent_does_not(name):
    assert coverage(lambda c: poisson_interval(c.bit_errors, c.bits), name, 100) < 0.8


@pytest.mark.parametrize("errors", [0, 1, 10, 100])
def test_single_errors_give_the_exact_poisson_interval(errors):
    counts = Counts(10**6, 10**9, errors, errors, squared_errors=errors)
    assert ber_interval(counts, 1) == pytest.approx(poisson_interval(errors, 10**9), rel=1e-3)


def test_the_interval_is_narrow_when_every_frame_fails_alike():
    counts = Counts.of_frames(np.random.default_rng(1).binomial(8192, 0.3, 1000), 8192)
    low, high = ber_interval(counts, 128)
    assert 0.295 < low < 0.3 < high < 0.305


def test_counters_alone_are_one_trial_and_claim_little():
    low, high = ber_interval(Counts(frames=100, bits=10**6, bit_errors=1000, frame_errors=50), 128)
    assert low < 1e-4 and high > 4e-3


def test_events_add_and_measurements_average_over_frames():
    total = (
        Counts(1, 8, events={"overflows": 1}, measured={"db": 40})
        + Counts(3, 24, events={"overflows": 2, "drops": 1}, measured={"db": 44, "x": np.nan})
        + Counts()
    )
    assert (total.events, total.measured) == ({"overflows": 3, "drops": 1}, {"db": 43})
