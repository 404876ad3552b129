"""Master clocks are those of UHD's manual."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metamux_host.devices.usrp import conversion
from metamux_host.devices.usrp.rates import BAND_EDGE, Clocking, plan, shared_rate
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import to_complex, to_rails

AD9361_HZ = (220e3, 61.44e6)
X310, N310, N310_LTE = Clocking(200e6), Clocking(125e6), Clocking(122.88e6)
B210 = Clocking(32e6, AD9361_HZ)
E310 = Clocking(16e6, AD9361_HZ, has_converter=False)


@pytest.mark.parametrize(
    ("radios", "chip_rate"),
    [
        ([X310, N310], 125e6 / 120),
        ([X310, X310], 1e6),
        ([B210, N310], 976_562.5),
        ([B210, E310], 1e6),
    ],
)
def test_two_radios_get_the_nearest_chip_rate_that_suits_both(radios, chip_rate):
    rate = shared_rate(radios, 2e6, may_resample=False)
    assert rate == 2 * chip_rate
    for radio in radios:
        made = plan(radio, rate, may_resample=False)
        assert not radio.has_converter or made.clock_hz / rate % 4 == 0


def test_without_a_shared_rate_the_host_resamples_and_the_fpga_names_a_way_out():
    assert shared_rate([X310, N310_LTE], 2e6, may_resample=True) == 2e6
    assert plan(N310_LTE, 2e6, may_resample=True).stream_hz == 122.88e6 / 60
    with pytest.raises(SettingsError, match="200 MHz share no chip rate: give each"):
        shared_rate([X310, N310_LTE], 2e6, may_resample=False)
    with pytest.raises(SettingsError, match="nearest is --chip-rate-hz 3125000"):
        shared_rate([X310, N310], 20e6, may_resample=False)
    with pytest.raises(SettingsError, match=r"--chip-rate-hz 976562\.5"):
        plan(N310, 2e6, may_resample=False)


def test_an_image_without_converters_is_used_if_the_host_can_stream_its_rate():
    assert plan(E310, 2e6, may_resample=True).stream_hz == 6e6
    with pytest.raises(SettingsError, match=r"no DUC or DDC, and its radio's 491\.52 MS/s"):
        plan(Clocking(491.52e6, has_converter=False), 2e6, may_resample=True)


@settings(derandomize=True, deadline=None)
@given(radio=st.sampled_from([X310, N310, B210, E310]), chip_rate=st.floats(1e5, 14e6))
def test_the_lo_is_out_of_the_band_and_the_band_is_within_the_radios(radio, chip_rate):
    made = plan(radio, 2 * chip_rate, may_resample=True)
    edge = BAND_EDGE * 2 * chip_rate
    assert 2 * chip_rate <= made.stream_hz <= made.clock_hz
    assert edge < made.lo_offset_hz < made.clock_hz / 2 - edge
    assert made.clock_hz <= (radio.limits_hz or [radio.clock_hz])[-1]


@pytest.mark.parametrize(("ratio", "shift"), [(3, -0.25), (1.024, 0)])
def test_the_hosts_converters_place_a_tone_and_bring_it_back(ratio, shift):
    tone = 8000 * np.exp(2j * np.pi * 0.33 * np.arange(3000))
    blocks = np.array_split(np.rint(to_rails(tone)).astype(np.int64), 7)
    sent = np.concatenate(list(conversion.up(blocks, ratio, shift)))
    middle = to_complex(sent)[200:-200]
    assert np.angle(np.vdot(middle[:-1], middle[1:])) / (2 * np.pi) == pytest.approx(
        0.33 / ratio + shift, abs=1e-5
    )
    back = np.concatenate(list(conversion.down(np.array_split(sent, 5), ratio, shift)))
    assert np.abs(to_complex(back)[50:2950] - tone[50:2950]).max() < 4
