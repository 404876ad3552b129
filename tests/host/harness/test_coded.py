from dataclasses import replace

import pytest

from links import SMALL
from metamux_host.cli import main
from metamux_host.harness.measure import measure_ber
from metamux_host.harness.result import Result
from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.settings import Link


def counts(link=None, **settings):
    settings = {"fec": "ldpc", "ldpc_frame": "short", "max_bits": 15_000} | settings
    return measure_ber(link, **settings).points[0].counts


@pytest.mark.parametrize(("channel", "frame_bits"), [("ideal", 38880), ("cable", 38800)])
def test_the_waterfall_is_where_eb_counts_information_bits(tmp_path, channel, frame_bits):
    out = tmp_path / "coded.json"
    flags = ["--channel", channel, "--ebn0", "33,35.5", "--max-bits", "5e4", "--out", str(out)]
    assert main(["ber", "--fec", "ldpc", *flags]) == 0
    below, above = (point.counts for point in Result.load(out).points)
    assert (below.frame_errors, above.frame_errors) == (2, 0)
    assert above.bits == 2 * frame_bits


def test_hard_decisions_fail_where_soft_ones_do_not():
    assert counts(ebn0_db=36).bit_errors == 0
    assert counts(ebn0_db=36, hard_decisions=True).frame_errors == 2


def test_a_pulse_without_sidelobes_falls_back_on_the_particles():
    assert counts(Link(overlap=8, pulse="taylor50"), ebn0_db=18).bit_errors == 0


@pytest.mark.parametrize(
    "settings",
    [{"ebn0_db": 19, "hard_decisions": True}, {"ebn0_db": 23, "channel": Channel("cable")}],
)
def test_rtl_counts_what_the_model_counts(settings):
    link = replace(SMALL, frame_bytes=Link().frame_bytes)
    on_model = counts(link, **settings)
    assert on_model.bit_errors > 0
    assert counts(link, backend="rtl", **settings) == on_model


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ldpc_frame": "long"}, "normal or short"),
        ({"frame_chips": 100}, "a frame is a codeword"),
        ({"backend": "serial", "port": "none"}, "serial port is too slow for the samples"),
    ],
)
def test_impossible_settings_are_named(settings, cause):
    with pytest.raises(SettingsError, match=cause):
        counts(ebn0_db=36, **settings)
