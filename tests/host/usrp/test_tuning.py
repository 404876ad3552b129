"""Setup of radios that the software USRP is not, on a stand-in."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from metamux_host.devices.usrp.rates import Clocking
from metamux_host.devices.usrp.settings import Radios
from metamux_host.devices.usrp.tuning import Tunable, tune
from metamux_models.errors import SettingsError


class X310(Tunable):
    """In integer-N mode its LO has a grid of 10 MHz."""

    def __init__(self, front_end="UBX RX"):
        self.radio, self.board, self.channels = Mock(), Mock(), {}
        self.front_end, self.lo = front_end, None
        self.radio.get_rx_gain_range.return_value = SimpleNamespace(start=int, stop=lambda: 31.5)
        self.radio.get_rx_sensor_names.return_value = []
        self.radio.get_rx_antennas.return_value = ["TX/RX", "RX2"]

    def select(self, direction, subdev, channel):
        self.channels[direction] = channel or 0

    def front_end_name(self, direction):
        return self.front_end

    def clocking(self, direction):
        return Clocking(200e6)

    def set_clock(self, clock_hz):
        pytest.fail("its clock is fixed")

    def set_rate(self, direction, rate_hz):
        return rate_hz

    def set_frequency(self, direction, frequency, lo_offset, tune_args):
        self.lo = round(frequency + lo_offset, -7 if tune_args == "mode_n=integer" else 0)
        return frequency, self.lo

    def references(self):
        return ["internal", "external"]

    def is_reference_locked(self):
        return False


def receiver(device, **options):
    return tune({"rx": device}, Radios(args="", frequency_hz=2.4e9, **options), may_resample=False)


def test_an_integer_n_lo_is_moved_on_until_it_is_out_of_the_band():
    device = X310()
    assert not receiver(device, integer_n=True)["rx"].notes
    assert device.lo == 2.41e9
    device = X310("Rhodium")
    assert "no integer-N mode" in receiver(device, integer_n=True)["rx"].notes[0]
    assert device.lo == 2.403e9


def test_dc_and_iq_correction_are_turned_off_only_with_the_lo_in_band():
    device = X310()
    receiver(device)
    device.radio.set_rx_dc_offset.assert_not_called()
    device.radio.set_rx_iq_balance.side_effect = RuntimeError("not supported")
    assert "correction are off" in receiver(device, lo_offset_hz=0, rx_channel=1)["rx"].notes[0]
    device.radio.set_rx_dc_offset.assert_called_once_with(False, 1)


def test_the_internal_reference_needs_no_lock():
    device = X310()
    receiver(device, reference="internal")
    device.board.set_clock_source.assert_called_once_with("internal")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"reference": "gpsdo"}, "no gpsdo reference, only internal, external"),
        ({"rx_antenna": "RX1"}, "one of TX/RX, RX2 on this radio"),
        ({"rx_channel": -1}, "rx_channel"),
    ],
)
def test_what_a_radio_lacks_is_named(options, cause):
    with pytest.raises(SettingsError, match=cause):
        receiver(X310(), **options)
