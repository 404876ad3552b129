"""Each fault alone, measured on a tone of a payload's power."""

import numpy as np
import pytest

from metamux_models.channels.cable import Cable, through_cable
from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import to_complex, to_rails

AMPLITUDE = 4096 * np.sqrt(2)
LEVEL = 32768 / 10
CLEAN = {"enob": 24, "carrier_offset": 0, "clock_ppm": 0, "dc_db": -200, "level_dbfs": -20}


def tone(frequency=0.0, count=100_000):
    return AMPLITUDE * np.exp(2j * np.pi * frequency * np.arange(count))


def receive(signal, ebn0_db=np.inf, seed=1, code_rate=1.0, **faults):
    channel = Channel("cable", **CLEAN | faults)
    rng = np.random.default_rng(seed)
    return through_cable(channel, to_rails(signal), ebn0_db, rng, code_rate=code_rate)


def steady(*args, **settings):
    return to_complex(receive(*args, **settings).samples)[1000:-1000]


def frequency_of(signal):
    return np.polyfit(np.arange(len(signal)), np.unwrap(np.angle(signal)), 1)[0] / (2 * np.pi)


@pytest.mark.parametrize("faults", [{}, {"echo_db": -3}, {"backoff_db": 0}, {"code_rate": 0.6}])
def test_level_and_noise_refer_to_the_received_power(faults):
    got = steady(tone(), 20, **faults)
    assert abs(got.mean()) == pytest.approx(LEVEL, 0.002)
    assert got.var() == pytest.approx(LEVEL**2 / 100 / faults.get("code_rate", 1), 0.02)


def test_silence_changes_neither_level_nor_noise():
    got = steady(np.pad(tone(count=20_000), (0, 80_000)), 20)
    assert abs(got[:18_000].mean()) == pytest.approx(LEVEL, 0.002)
    assert got[20_000:].var() == pytest.approx(LEVEL**2 / 100, 0.02)


def test_start_is_where_the_signal_arrives():
    bump = AMPLITUDE * np.exp(-(((np.arange(200) - 100) / 10) ** 2)) + 0j
    starts = []
    for seed in range(5):
        reception = receive(bump, seed=seed)
        power = np.abs(to_complex(reception.samples)) ** 2
        centre = np.average(np.arange(len(power)), weights=power)
        assert centre == pytest.approx(reception.start + 100, abs=0.01)
        starts.append(reception.start % 1)
    assert np.ptp(starts) > 0.3


def test_carrier_offset_is_in_cycles_a_chip():
    assert frequency_of(steady(tone(), carrier_offset=0.004)) == pytest.approx(0.002, 1e-6)


def test_a_fast_clock_lowers_frequencies():
    assert frequency_of(steady(tone(0.3), clock_ppm=2)) == pytest.approx(0.3 - 6e-7, abs=1e-9)


def test_dc_stays_at_zero_frequency_whatever_the_carrier():
    got = steady(0 * tone(), 30, dc_db=-30, carrier_offset=0.005)
    assert abs(got.mean()) == pytest.approx(LEVEL * 10**-1.5, 0.01)


def test_echo_has_its_level_and_delay():
    impulse = np.pad([AMPLITUDE + 0j], 100)
    spectra = [
        np.fft.fft(to_complex(receive(impulse, **faults).samples), 1024)[:300]
        for faults in ({}, {"echo_db": -15, "echo_delay": 1.3})
    ]
    paths = np.exp(-2j * np.pi * np.outer(np.arange(300) / 1024, [0, 2.6]))
    (direct, echo), misfit, *_ = np.linalg.lstsq(paths, spectra[1] / spectra[0], rcond=None)
    assert abs(echo / direct) == pytest.approx(10**-0.75, 0.01) and misfit < 1e-2


def test_phase_noise_is_a_random_walk_per_chip():
    chips = steady(tone(), phase_noise_mrad=10)[::2]
    assert np.angle(chips[4:] / chips[:-4]).std() == pytest.approx(0.02, 0.03)


def test_the_amplifier_loses_1_db_at_the_backoff():
    levels = np.repeat([0.05, 2], 5000) * AMPLITUDE + 0j
    got = np.abs(steady(levels, backoff_db=20 * np.log10(2)))
    assert 20 * np.log10(got[-1] / got[0] / 40) == pytest.approx(-1, abs=0.05)


def test_converters_round_and_clip():
    got = receive(tone(0.01), enob=12, level_dbfs=3).samples
    assert not (got % 16).any() and (got.min(), got.max()) == (-32768, 32752)


def test_the_ideal_channel_is_no_cable():
    with pytest.raises(SettingsError, match="needs the cable or echo"):
        Cable(Channel(), 40, np.random.default_rng(1))


def test_the_seed_alone_decides():
    first, again, other = (receive(tone(count=500), 20, seed).samples for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first[:500], other[:500])


def test_a_stream_in_pieces_equals_the_block():
    channel, sent = Channel("cable", phase_noise_mrad=1), to_rails(tone(0.01, 5000))
    block = through_cable(channel, sent, 30, np.random.default_rng(1)).samples
    cable = Cable(channel, 30, np.random.default_rng(1))
    stream = np.concatenate([cable.push(piece) for piece in np.split(sent, [0, 1, 7, 3000])])
    assert len(stream) > 5000
    assert np.abs(stream - block[: len(stream)]).max() <= 16  # one code of the converter
