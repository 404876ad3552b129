import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_models.acquire.training import training_signal
from metamux_models.design import design
from metamux_models.formats import FINE_SHIFT
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.reference import trainer as reference
from metamux_models.settings import Link
from metamux_models.tables import FIRST_TABLES
from metamux_models.train.angle import ANGLE_BITS, angle
from metamux_models.train.program import MAIN_ROW
from metamux_models.train.tables import machine_table
from metamux_models.train.trainer import train
from metamux_models.transmit.interpolator import interpolator_weights

PAPER = Link()
DIRECT = interpolator_weights()[5:29]


def pilots(link=PAPER, response=DIRECT, level=3000, offset=0.0):
    """The training window through half-chip taps, at `offset` cycles a chip."""
    spaced = np.kron(training_signal(link), [1, 0])
    signal = sum(tap * np.roll(spaced, delay - 10) for delay, tap in enumerate(response))
    return level * (1 + 1j) * signal * np.exp(1j * np.pi * offset * np.arange(len(signal)))


def trained(window, link=PAPER):
    rails = np.rint(to_rails(window)).astype(np.int64)
    return train(rails, machine_table(design(link, True).tables))


def decibels(value):
    return 10 * np.log10(np.sum(np.abs(value) ** 2))


@settings(derandomize=True, deadline=None)
@given(st.floats(-np.pi, np.pi), st.integers(14, 16))
def test_angle(radians, bits):
    found = angle(round(2**bits * np.cos(radians)), round(2**bits * np.sin(radians)))
    assert abs(np.exp(2j * np.pi * found / 2**ANGLE_BITS) - np.exp(1j * radians)) < 2e-4


@pytest.mark.parametrize("overlap", [1, 16, 128])
@pytest.mark.parametrize("offset", [-0.06, -0.012, 0, 1 / 512, 0.005, 0.05])
def test_carrier_offset_and_power(overlap, offset):
    link = Link(overlap=overlap)
    window = pilots(link, offset=offset) * np.exp(1j)
    found, exact = trained(window, link), reference.train(link, window)
    assert 2 * found.carrier_step / 2**32 == pytest.approx(offset, abs=3e-7)
    assert 2 * exact.carrier_step == pytest.approx(offset, abs=3e-7)
    assert found.power == pytest.approx(np.mean(np.abs(window[::2]) ** 2), rel=1e-3)


@pytest.mark.parametrize("level", [300, 4096, 7000])
@pytest.mark.parametrize("echo_delay", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("echo", [0.18, 0.18j, -0.18])
def test_response_and_weights_leave_one_chip(level, echo_delay, echo):
    response = np.exp(0.7j) * (DIRECT + echo * np.roll(DIRECT, echo_delay))
    found = trained(pilots(response=response, level=level))
    weights = to_complex(found.weights) * 2.0 ** (found.gain - FINE_SHIFT) * level / 4096
    combined = np.convolve(response, weights)[::2]
    combined[MAIN_ROW] -= 1
    assert decibels(combined) < -33
    assert decibels(combined.sum()) < -63  # which is what the main lobe sees


@pytest.mark.parametrize("offset", [-0.05, -0.004, 0.011, 0.03])
@pytest.mark.parametrize("level", [2100, 4000])
def test_the_image_and_the_offset_are_found(offset, level):
    clean, image, dc = pilots(offset=offset, level=level), 0.018 * np.exp(2j), 9 - 14j
    window = clean + image * clean.conj() + dc
    found, exact = trained(window), reference.train(PAPER, window)
    assert decibels(complex(*found.image) / 2**FINE_SHIFT - image) < -55
    assert decibels(exact.image - image) < -55
    # The guard's silence is believed too, so the window alone leaves a little of an offset.
    assert abs(complex(*found.offset) / 2**found.gain - dc) < 0.35 * abs(dc)


@pytest.mark.parametrize(("ebn0_db", "sturdy"), [(40.5, False), (43.5, True), (60, True)])
def test_the_noise_chooses_the_filter_unless_the_link_names_its_radio(ebn0_db, sturdy):
    noise = to_complex(np.random.default_rng(0).normal(0, 3000, (1024, 2))) * 10 ** (-ebn0_db / 20)
    window = pilots(offset=0.02) + noise
    assert trained(window).sturdy == reference.train(PAPER, window).sturdy == sturdy
    assert trained(window, Link(phase_noise=[(0.01, -50)])).sturdy


@pytest.mark.parametrize("offset", [0, 1e-4, 0.005])
def test_the_first_releases_tables_alone_give_the_same_weights_and_no_image(offset):
    window, tables = pilots(offset=offset), design(PAPER, True).tables
    first = machine_table({table: tables[table] for table in FIRST_TABLES})
    found, whole = train(np.rint(to_rails(window)).astype(np.int64), first), trained(window)
    assert not (found.image.any() or found.offset.any() or found.sturdy)
    assert np.abs(found.weights - whole.weights).max() < 0.01 * np.abs(whole.weights).max()


def test_silence_gives_no_weights():
    assert not trained(np.zeros(1024, complex)).weights.any()
