"""The survey, against the faults that the channel was given."""

import numpy as np
import pytest

from metamux_host import survey
from metamux_host.cli import main
from metamux_host.devices.backends import Backend
from metamux_host.oscillators import read_phase_noise
from metamux_models.channels.cable import through_cable
from metamux_models.channels.radios import radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.phase_noise import density
from metamux_models.settings import Link

LINK = Link(frame_bytes=512)
# In none of our tables: a loop that peaks at 60 kHz.
PEAKED = ((100, -75), (2e3, -97), (3e4, -96), (6e4, -90), (2e5, -112), (2e6, -135))


def burst(ebn0_db=46, frames=6, link=LINK, **faults):
    rng = np.random.default_rng(3)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(frames)]
    sent = Backend("model", link).transmit(payloads)
    channel = Channel("cable", **{"enob": 16} | faults)
    return through_cable(channel, sent, ebn0_db, rng).samples, payloads


@pytest.fixture(scope="module")
def found():
    faults = {"image_db": -33, "tx_image_db": -42, "backoff_db": 16, "dc_removal": 5e-5}
    rails, payloads = burst(
        frames=12, radio=PEAKED, spurs=[(2.5e5, -55)], reference_ppm=-40, level_dbfs=-20, **faults
    )
    return survey.survey(LINK, rails, payloads)


def test_every_fault_is_measured_at_once(found):
    assert (found.frames, found.whole_frames) == (12, 12)
    assert found.carrier_offset == pytest.approx(0.096, abs=1e-5)
    assert found.dc_removal == pytest.approx(5e-5, 0.3)
    assert found.clock_ppm == pytest.approx(-40, abs=3)
    levels = found.ebn0_db, found.level_dbfs, found.image_db, found.tx_image_db, found.backoff_db
    assert levels == pytest.approx((46, -20, -33, -42, 16), abs=0.4)
    np.testing.assert_allclose(found.spurs, [(0.25, -55)], rtol=0.01)


def test_an_unknown_oscillators_table_is_found_and_saved(found, tmp_path):
    survey.save_table(found, 1e6, tmp_path / "radio.csv")
    offsets = np.geomspace(3e3, 1.5e5, 12)
    ratios = density(read_phase_noise(tmp_path / "radio.csv"), offsets) / density(PEAKED, offsets)
    assert np.abs(10 * np.log10(ratios)).max() < 2.5
    survey.plot(found, 1e6, tmp_path / "radio.svg")
    assert "spur, -55 dBc" in (tmp_path / "radio.svg").read_text()


def test_pilots_alone_give_the_noise_when_nothing_decodes():
    found = survey.survey(LINK, burst(36, frames=16, radio="b2xx")[0])
    assert (found.intact, found.whole_frames) == (0, 0)
    assert found.ebn0_db == pytest.approx(36, abs=0.5)
    offsets = np.array([0.03, 0.06, 0.1])
    ratios = density(found.phase_noise, offsets) / density(radio_phase_noise("b2xx"), offsets)
    assert np.abs(10 * np.log10(ratios)).max() < 2


def test_strong_phase_noise_gets_its_design_even_if_every_frame_keeps_an_error():
    link = Link()
    rails, _ = burst(42.5, frames=4, link=link, radio=[(100, -48), (1e6, -128)])
    designed, _, found = survey.design_for(link, rails)
    assert found.intact == 0 and designed.phase_noise == found.phase_noise


def test_a_clean_cable_shows_no_fault_and_keeps_the_default_design():
    rails, _ = burst()
    link, sentence, found = survey.design_for(LINK, rails, 1e6)
    assert link == LINK and "kept the default design" in sentence
    assert {found.image_db, found.tx_image_db, found.backoff_db, found.dc_removal} == {None}
    assert found.phase_noise_deg < 0.05 and not found.spurs and not found.clipped
    assert survey.likely_cause(LINK, rails) is None


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ({"ebn0_db": 35}, "noise: Eb/N0 is 3"),
        ({"clock_ppm": 900}, "clock: the sample clocks are +"),
        ({"carrier_offset": -0.2}, "carrier: it is -200 kHz off"),
        ({"radio": [(1e3, -85), (3e5, -92)]}, "phase noise: "),
        ({"backoff_db": 4}, "compression: an amplifier"),
        ({"level_dbfs": -4}, "compression: "),
        ({"dc_removal": 3e-3}, "DC removal: a filter takes 3.0e-03"),
        ({"echo_db": -15, "echo_delay": 30}, "distortion or a long echo"),
    ],
)
def test_a_failing_link_names_its_cause_and_no_other(faults, cause):
    sentence = survey.likely_cause(LINK, burst(**faults)[0], 1e6)
    assert sentence.startswith(f"likely cause: {cause}") and "also" not in sentence


def test_faults_after_the_radio_are_named_too():
    rails = burst(level_dbfs=-16)[0]
    turns = 0.5 * np.arange(len(rails))
    tone = np.rint(200 * np.stack([np.cos(turns), np.sin(turns)], axis=1)).astype(np.int64)
    assert "interference" in survey.likely_cause(LINK, rails + tone)
    assert "clip" in survey.likely_cause(LINK, np.clip(rails, -5500, 5500))
    assert "mirrored" in survey.likely_cause(LINK, rails[:, ::-1])


@pytest.mark.parametrize("count", [0, 10, 30_000])
@pytest.mark.parametrize("size", [0, 3000])
def test_samples_with_no_frame_change_nothing(count, size):
    rails = np.random.default_rng(1).integers(-size, size + 1, (count, 2))
    assert survey.design_for(LINK, rails).link == LINK
    assert "no whole frame" in survey.likely_cause(LINK, rails)


def test_an_image_is_named_after_the_carrier_was_taken_out():
    heard = to_complex(burst(image_db=-24, carrier_offset=0.06)[0])
    rails = to_rails(heard * np.exp(-1j * np.pi * 0.06 * np.arange(len(heard)))).astype(np.int64)
    assert "image: it is at -2" in survey.likely_cause(LINK, rails, moved=0.06)


def test_ber_names_the_cause_in_place_of_a_healthy_ebn0(capsys):
    flags = "--channel cable --frame-bytes 512 --ebn0 45 --max-bits 3e4 --tx-image-db -8"
    main(["ber", *flags.split()])
    printed = capsys.readouterr().out
    assert "Frames fail at 45 dB; likely cause: image" in printed and "measured_" not in printed
