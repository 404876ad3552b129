"""The radios' faults, measured on a tone."""

import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from metamux_models.channels.cable import Cable, through_cable
from metamux_models.channels.oscillator import Oscillator
from metamux_models.channels.radios import RADIOS, radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.phase_noise import band_powers, density

CLEAN = {"enob": 24, "carrier_offset": 0, "clock_ppm": 0, "dc_db": -200, "level_dbfs": -6}
NO_IMAGE = {"image_db": -200, "tx_image_db": -200}


def tone(frequency=0.0, count=1 << 16):
    return to_rails(4096 * np.sqrt(2) * np.exp(2j * np.pi * frequency * np.arange(count + 2000)))


def receive(sent, **faults):
    got = through_cable(Channel("cable", **CLEAN | faults), sent, np.inf, np.random.default_rng(1))
    return to_complex(got.samples)[1000 : len(sent) - 1000]


def line_dbc(signal, frequency):
    turned = signal * np.exp(-2j * np.pi * frequency * np.arange(len(signal)))
    amplitude = abs(np.average(turned, weights=np.hanning(len(signal))))
    return 10 * np.log10(amplitude**2 / np.mean(abs(signal) ** 2))


def octave_errors_db(phases, rate, table, segment, lowest, highest):
    offsets, measured = welch(phases, rate, "blackmanharris", segment)
    ratios = measured / 2 / density(table, offsets)
    octaves = lowest * 2.0 ** np.arange(int(np.log2(highest / lowest)))
    return 10 * np.log10([ratios[(offsets >= f) & (offsets < 2 * f)].mean() for f in octaves])


@pytest.mark.parametrize(("name", "chip_rate"), [("x310", 1e6), ("n321", 4e6), ("b2xx", 1e7)])
def test_a_link_has_twice_its_tables_phase_noise(name, chip_rate):
    got = receive(
        tone(count=1 << 20), radio=name, chip_rate_hz=chip_rate, reference_ppm=0, **NO_IMAGE
    )
    phases, table = np.unwrap(np.angle(got)), RADIOS[name].oscillator
    errors = octave_errors_db(phases, 2 * chip_rate, table, 1 << 16, chip_rate / 2048, chip_rate)
    np.testing.assert_allclose(errors[:-1], 10 * np.log10(2), atol=0.8)


def test_an_oscillator_follows_its_table_far_below_the_length_of_its_blocks():
    table = RADIOS["x310"].oscillator
    phases = Oscillator(table, 1e5, np.random.default_rng(1)).phases(1 << 22)
    assert np.abs(octave_errors_db(phases, 1e5, table, 1 << 17, 8, 4e4)).max() < 0.7


def test_a_narrow_peak_in_a_table_keeps_its_power():
    table = ((12345.0, -200.0), (12345.5, -50.0), (12346.5, -50.0), (12347.0, -200.0))
    phases = Oscillator(table, 2e6, np.random.default_rng(1)).phases(1 << 21)
    assert phases.var() == pytest.approx(2e-5, 0.2)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.lists(st.integers(0, 9000), max_size=4))
def test_pieces_of_a_stream_change_nothing(cuts):
    channel = Channel("cable", radio="b2xx", spurs=[(1e5, -40)], dc_removal=1e-3, enob=16)
    whole, cut = (Cable(channel, 30, np.random.default_rng(1)) for _ in range(2))
    sent = tone(0.01, 8000)
    pieces = np.concatenate([cut.push(piece) for piece in np.split(sent, sorted(cuts))])
    assert np.abs(pieces - whole.push(sent)).max() <= 1


def test_the_reference_moves_carrier_and_clock_alike():
    got = receive(tone(0.25), reference_ppm=50, chip_rate_hz=4e6)
    frequency = np.polyfit(np.arange(len(got)), np.unwrap(np.angle(got)), 1)[0] / (2 * np.pi)
    assert frequency == pytest.approx(0.25 / (1 + 50e-6) - 120e3 / 8e6, abs=1e-8)


def test_each_image_lies_opposite_its_own_oscillator():
    got = receive(tone(0.05), carrier_offset=0.02, image_db=-35, tx_image_db=-45)
    assert line_dbc(got, -0.06) == pytest.approx(-35, abs=0.1)
    assert line_dbc(got, -0.04) == pytest.approx(-45, abs=0.1)


def test_a_spur_has_two_sidebands_of_its_level():
    got = receive(tone(), spurs=[(125e3, -60)], chip_rate_hz=4e6)
    assert [line_dbc(got, side / 64) for side in (-1, 1)] == pytest.approx([-60, -60], abs=0.1)


def test_dc_removal_is_one_pole():
    share = 1e-2
    got = receive(tone(share / (2 * np.pi)), dc_removal=share, dc_db=-10)[2000:]
    assert np.abs(got) == pytest.approx(2**14 / np.sqrt(2), 0.01)


def test_a_radio_leaves_the_seeds_other_draws_alone():
    plain, radio = (
        Cable(Channel("cable", radio=name), 40, np.random.default_rng(1)) for name in (None, "x310")
    )
    assert (plain.start, plain.faults["level_dbfs"]) == (radio.start, radio.faults["level_dbfs"])


def test_the_design_is_given_both_oscillators_and_the_spurs_in_cycles_a_chip():
    plain = radio_phase_noise("x310", 4e6)
    assert density(plain, np.array(30e3 / 4e6)) == pytest.approx(2 * 4e6 * 10**-9.34)
    spectra = (radio_phase_noise("x310", 4e6, [(4e5, -50)]), plain)
    spurred, clean = (band_powers(each, np.array([0.09, 0.11]))[0] for each in spectra)
    assert spurred - clean == pytest.approx(1e-5, 0.02)


def test_a_radios_settings_survive_json():
    channel = Channel("cable", radio=[(1e3, -90), (1e6, -130)], spurs=[(1e5, -60)], image_db=-30)
    assert Channel(**json.loads(json.dumps(dataclasses.asdict(channel)))) == channel


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"radio": "x999"}, "one of x310, n321, ad9361, b2xx or a table"),
        ({"radio": [(1e3, 90)]}, "in dBc/Hz, such as -90"),
        ({"radio": [(1e3, -90), (1e2, -80)]}, "offsets of a radio's table"),
        ({"radio": "x310", "chip_rate_hz": 4}, "chip_rate_hz must be from 1e3"),
        ({"radio": "x310", "chip_rate_hz": 1e4}, "out of the receiver's band"),
        ({"spurs": [(2e6, -60)]}, "under the chip rate"),
        ({"spurs": [5e4]}, "an offset in Hz and a level"),
        ({"kind": "ideal", "radio": "x310"}, "ideal channel has no radio"),
    ],
)
def test_impossible_radios_name_their_cause(faults, cause):
    with pytest.raises(SettingsError, match=cause):
        Channel(**{"kind": "cable"} | faults)
