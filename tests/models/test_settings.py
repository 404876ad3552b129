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
    ],
)
def test_impossible_settings_name_their_limit(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Link(**settings)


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
