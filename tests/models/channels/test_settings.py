import dataclasses
import json

import numpy as np
import pytest

from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError


def test_echo_is_cable_with_an_echo():
    assert dataclasses.replace(Channel("cable", echo_db=-15), kind="echo") == Channel("echo")
    assert Channel("cable").echo_db is None


def test_draws_fill_the_span_and_a_number_pins():
    rng = np.random.default_rng(1)
    draws = [Channel("cable", clock_ppm=1.5).draw(rng) for _ in range(500)]
    levels = [draw["level_dbfs"] for draw in draws]
    assert -26 <= min(levels) < -25.8 and -12.2 < max(levels) <= -12
    assert {draw["clock_ppm"] for draw in draws} == {1.5}


def test_settings_survive_json():
    channel = Channel("echo", enob=10, phase_noise_mrad=(0.1, 0.2))
    assert Channel(**json.loads(json.dumps(dataclasses.asdict(channel)))) == channel


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kind": "air"}, "one of ideal, cable, echo"),
        ({"enob": 0}, "enob must be from 1 to 24"),
        ({"dc_db": -40}, "ideal channel has no dc_db"),
        ({"kind": "cable", "carrier_offset": 5000}, "from -0.25 to 0.25, not 5000"),
        ({"kind": "cable", "clock_ppm": float("nan")}, "not nan"),
        ({"kind": "cable", "level_dbfs": (-12, -26)}, "from low to high"),
        ({"kind": "echo", "echo_delay": "1"}, "a number or a pair"),
        ({"kind": "echo", "echo_delay": (0, 1, 2)}, "a number or a pair"),
    ],
)
def test_impossible_settings_name_their_cause(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        Channel(**settings)
