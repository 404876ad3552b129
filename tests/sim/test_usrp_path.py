"""The software USRP's radio path, without UHD."""

import numpy as np
import pytest

from metamux_models.channels.cable import Cable
from metamux_models.channels.settings import Channel
from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import to_complex
from metamux_sim.usrp.converters import Converter
from metamux_sim.usrp.mpm import FrontEnd
from metamux_sim.usrp.path import Path
from metamux_sim.usrp.radio import Delays, Radio
from metamux_sim.usrp.releases import release_of

INTERPOLATION, DECIMATION, FREQUENCY, SCALE, RX_COMMAND = 0x418, 0x430, 0x420, 0x428, 0x1014


@pytest.mark.parametrize(
    ("halfbands", "cic", "kept", "response_db"),
    # At 0.25 and 0.4 of the sample rate, from the coefficients of Ettus's filters.
    [(3, 25, 20, [-0.05, -0.14]), (2, 25, 17, [-0.22, -0.57]), (0, 25, 2, [-3.6, -9.7])],
)
def test_the_duc_droops_and_keeps_the_end_of_a_burst(halfbands, cic, kept, response_db):
    duc = Converter(up=True)
    duc.write(INTERPOLATION, halfbands << 8 | cic)
    duc.write(SCALE, round(2**15 * 2**14 / cic**3))  # as UHD does
    pulse = to_complex(duc.filter(30000 * np.eye(1, 100)[0].astype(complex))) / 30000
    assert np.argmax(np.abs(pulse)) == kept
    measured = 20 * np.log10(np.abs(np.fft.fft(pulse)[[0, 25, 40]]))
    assert measured == pytest.approx([0, *response_db], abs=0.1 if halfbands else 0.5)


def level_dbfs(samples, lo_offset=0.0, **gain_db):
    """Of a radio at a ratio of 8, cabled to itself."""
    lo_hz = dict.fromkeys(("TX", "RX"), 16e6 * lo_offset)
    front_end = FrontEnd(lo_hz=lo_hz, gain_db={"TX1": 10} | gain_db, removes_dc=False)
    radio = Radio(front_end, print, delays=Delays(0, 0))
    radio.duc.registers |= {INTERPOLATION: 3 << 8 | 1, FREQUENCY: int(-lo_offset % 1 * 2**32)}
    radio.ddc.registers |= {DECIMATION: 3 << 8 | 1, FREQUENCY: int(lo_offset * 2**32)}
    radio.write(RX_COMMAND, 2)
    radio.step()
    channel = Channel("cable", level_dbfs=-20, dc_db=-200, enob=16)
    path = Path(radio, radio, lambda _: Cable(channel, 100, np.random.default_rng(1)))
    return 20 * np.log10(np.abs(to_complex(path.carry(samples))[1000:]).mean() / 32768)


def test_gains_add_until_the_amplifier_compresses_or_the_converter_clips():
    tone = np.tile([4000, 0], (3000, 1))
    usual = level_dbfs(tone)
    assert level_dbfs(tone, TX1=4, RX1=11) == pytest.approx(usual + 5, abs=0.05)
    assert level_dbfs(tone, RX1=60) < 3.1
    assert level_dbfs(tone, TX1=89, RX1=-79) < usual - 0.2


def test_the_los_leak_is_40_db_down_unless_the_ddc_rejects_it():
    silence = np.zeros((3000, 2), np.int64)
    assert level_dbfs(silence) == pytest.approx(-60, abs=0.2)
    assert level_dbfs(silence, lo_offset=3 / 16) < -85


def test_releases_are_told_apart_by_two_numbers():
    assert release_of("4.10.0.0-release").mpm_version == (6, 1)
    with pytest.raises(SettingsError, match=r"4\.2 to 4\.10, not 4\.1\.0"):
        release_of("4.1.0")
