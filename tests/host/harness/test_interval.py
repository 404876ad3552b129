import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chi2

from metamux_host.harness.counts import Counts
from metamux_host.harness.interval import ber_interval

TESTS = Path(__file__).parents[2]
# Pairs of (bit errors, frames that had them), from the golden model by benchmarks/intervals.py.
BURSTS = json.loads((TESTS / "host/samples/bursts.json").read_text())


def poisson_interval(errors, bits):
    low = chi2.ppf(0.025, 2 * errors) / 2 if errors else 0
    return low / bits, chi2.ppf(0.975, 2 * errors + 2) / 2 / bits


@pytest.mark.parametrize("name", BURSTS)
@pytest.mark.parametrize("frame_errors", [10, 100])
def test_the_interval_covers_the_true_ber_where_one_from_bits_does_not(name, frame_errors):
    coverage = runpy.run_path(str(TESTS.parent / "benchmarks/intervals.py"))["coverage"]
    ours, from_bits = coverage(BURSTS[name], frame_errors)
    assert ours >= 0.9 and from_bits < 0.8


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
