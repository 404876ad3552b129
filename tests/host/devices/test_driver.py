"""The driver's own decisions. tests/hdl/test_modem.py and test_serial.py run it on the RTL."""

from dataclasses import replace

import pytest

from metamux_host.devices.driver import Driver, WordBus
from metamux_host.harness.sources import on_chip
from metamux_models.control.register_values import identity
from metamux_models.control.registers import REGISTERS, Part
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.settings import Link

IMAGE = Link(overlap=32, lanes=4)


def open_image(parts=Part.ALL, **changes):
    """Registers that hold these values, and ignore writes."""
    values = identity(IMAGE, parts) | changes
    words = {
        address: value >> 32 * place & 0xFFFFFFFF
        for name, value in values.items()
        for place, address in enumerate(REGISTERS[name].addresses)
    }
    return Driver(WordBus(lambda address: words.get(address, 0), lambda address, word: None))


@pytest.mark.parametrize(
    ("change", "cause"),
    [("id", "ID is 0x00000009"), ("map_version", "map_version is 9"), ("frame_version", "is 9")],
)
def test_another_image_is_refused(change, cause):
    with pytest.raises(MetamuxError, match=cause):
        open_image(**{change: 9})


def test_a_shorter_pulse_runs_in_the_image_as_built():
    asked = {"overlap": 8, "pulse": "rect", "frame_bytes": 100}
    assert open_image().fit(Link(**asked)) == replace(IMAGE, **asked)
    assert open_image().fit(IMAGE) == IMAGE


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"overlap": 33}, "up to 32 chips"),
        ({"particles": 4}, "--particles 8, not 4"),
        ({"decoder": "sir"}, "--decoder best, not sir"),
        ({"lookahead": 50}, "--lookahead 72, not 50"),
    ],
)
def test_what_the_image_cannot_do_is_named(asked, cause):
    with pytest.raises(SettingsError, match=cause):
        open_image().fit(Link(**{"overlap": 8} | asked))


def test_wide_and_signed_registers():
    captured = open_image(bits=2**47 + 5, carrier_step=-1000).capture()
    assert (captured["bits"], captured["carrier_step"]) == (2**47 + 5, -1000)


def test_failures_of_the_image_are_errors():
    with pytest.raises(MetamuxError, match="took 0 of 32 PULSE entries"):
        open_image().load(IMAGE)
    with pytest.raises(MetamuxError, match="stuck"):
        open_image(busy=1).wait(patience=0.01)
    with pytest.raises(MetamuxError, match="without the BER tester"):
        open_image(Part.RECEIVER).set_tester()
    with pytest.raises(SettingsError, match="send_frames must be from 0"):
        open_image().send(2**32)


def test_half_of_a_missed_frame_is_wrong():
    frame_bits = 8 * IMAGE.frame_bytes
    driver = open_image(frames_checked=7, bits=7 * frame_bits, bit_errors=5, frame_errors=1)
    counts = on_chip.tester_counts(driver, driver.capture(), frames_sent=10)
    assert (counts.frames, counts.bits, counts.frame_errors) == (10, 10 * frame_bits, 4)
    assert counts.bit_errors == 5 + 3 * frame_bits // 2
    assert counts.events["missed_frames"] == 3
