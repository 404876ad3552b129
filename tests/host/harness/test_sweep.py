from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_host.harness.sweep import MAX_POINTS, ebn0_points
from metamux_models.errors import SettingsError


@pytest.mark.parametrize(
    ("ebn0_db", "points"),
    [
        ("39", (39,)),
        (39.5, (39.5,)),
        (range(3), (0, 1, 2)),
        ("38:40", (38, 39, 40)),
        ("38:39.2:0.5", (38, 38.5, 39)),
        ("38:38.3:0.1", (38, 38.1, 38.2, 38.3)),
        ("1:-1:-1", (1, 0, -1)),
        ("30, 38:39", (30, 38, 39)),
    ],
)
def test_points(ebn0_db, points):
    assert ebn0_points(ebn0_db) == points


@pytest.mark.parametrize(
    ("ebn0_db", "cause"),
    [
        ("", "must be like"),
        ("1:2:3:4", "must be like"),
        ("nan", "from -50 to 200"),
        ("41:38", "step"),
        ("38:41:0", "step"),
        ("38:0.5:41", "START:STOP:STEP"),  # MATLAB's order
        ("38,5", "decimal"),
        ("39,39", "twice"),
        ("0:200:0.001", "1000 points"),
        ([], "no points"),
    ],
)
def test_impossible_points(ebn0_db, cause):
    with pytest.raises(SettingsError, match=cause):
        ebn0_points(ebn0_db)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([*"0139:,.-e ", "inf", "nan", "1e308"]), max_size=12).map("".join))
def test_any_text_is_points_or_one_clear_error(text):
    with suppress(SettingsError):
        points = ebn0_points(text)
        assert 1 <= len(set(points)) == len(points) <= MAX_POINTS
