from dataclasses import replace

import numpy as np
import pytest

from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.pulses import PULSES
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"overlap": 0}, "overlap must be from 1 to 2048"),
        ({"overlap": 2.5}, "whole number"),
        ({"overlap": 64, "max_overlap": 32}, "max_overlap must be from 64"),
        ({"pulse": "sinc"}, "pulse must be one of"),
        ({"pulse": [0, 0]}, "no tap other than zero"),
        ({"pulse": [1, np.nan]}, "not finite"),
        ({"pulse": [1, 2], "overlap": 3}, "has 2 taps"),
        ({"decoder": "viterbi"}, "14 or less"),
        ({"decoder": "sir", "particles": 48}, "2, 4, 8"),
        ({"decoder": "sir", "lookahead": 9}, "no look-ahead"),
        ({"particles": 6, "lanes": 4}, "divides the 6 particles"),
        ({"engines": 3}, "1, 2 or 4"),
        ({"preset": "quick"}, "preset must be one of small, default"),
    ],
)
def test_impossible_settings_name_their_limit(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Link(**settings)


def test_a_preset_gives_what_single_settings_leave_out():
    assert Link(preset="default") == Link()
    assert Link(preset="small") == Link(particles=4, lanes=1)
    assert Link(preset="small", particles=8) == Link(lanes=1)
    assert Link(preset="small", decoder="sir") == Link(decoder="sir", lanes=1)
    assert Link(preset="fastest", engines=2) == Link(preset="fast") == Link(engines=2)
    assert replace(Link(preset="fastest"), overlap=16).engines == 4


def test_the_text_that_names_exported_modules_stays_and_tells_engines_apart():
    released = (
        "Link(overlap=128, pulse='taylor35', decoder='best', particles=8, lookahead=288, "
        "frame_bytes=1536, max_overlap=128, lanes=2, sample_bits=16, tap_bits=18)"
    )
    assert repr(Link()) == released
    assert repr(Link(engines=2)) == released[:-1] + ", engines=2)"


def test_a_shorter_pulse_fits_the_same_build():
    built, loaded = (design(link, True) for link in (Link(), replace(Link(), overlap=16)))
    assert [len(t) for t in built.tables.values()] == [len(t) for t in loaded.tables.values()]


@pytest.mark.parametrize("scale", [1e-200, 1, -1e200])
def test_taps_have_unit_energy_at_any_scale(scale):
    assert np.abs(Link(pulse=[3 * scale, 4 * scale]).taps) == pytest.approx([0.6, 0.8])


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize("overlap", [1, 2, 17, 128])
def test_every_pulse_has_tables_that_fit(pulse, overlap):
    for table in design(Link(pulse=pulse, overlap=overlap), modem=True).tables.values():
        assert 0 < np.abs(table).max() < 2**17


def test_a_pulse_that_fixed_point_cannot_carry_is_refused():
    with pytest.raises(SettingsError, match="too faintly"):
        design(Link(pulse=np.hanning(130)[1:-1] ** 2, decoder="sir"))


@pytest.mark.parametrize(
    ("pulse", "overlap", "ebn0_db"),
    [("rect", 1, 9.59), ("rect", 8, 15.28), ("taylor35", 128, 37.8)],
)
def test_floor(pulse, overlap, ebn0_db):
    assert floor_ebn0_db(Link(pulse=pulse, overlap=overlap).taps) == pytest.approx(
        ebn0_db, abs=0.03
    )
