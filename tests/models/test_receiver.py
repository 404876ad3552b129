import numpy as np
import pytest

from links import SMALL
from metamux_models.channels.cable import through_cable
from metamux_models.channels.radios import radio_phase_noise
from metamux_models.channels.settings import Channel
from metamux_models.frame import air_chips
from metamux_models.lib.fixed import saturate
from metamux_models.quality import quality
from metamux_models.receiver import Receiver
from metamux_models.reference import modem as reference
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db
from metamux_models.transmit.transmitter import transmit

PAPER = Link()
FRAME = 2 * air_chips(PAPER)


def burst(link=PAPER, count=4, ebn0_db=45, seed=0, kind="cable", **faults):
    rng = np.random.default_rng(seed)
    payloads = [rng.bytes(link.frame_bytes) for _ in range(count)]
    sent = [transmit(link, each, n, n == count - 1) for n, each in enumerate(payloads)]
    return payloads, through_cable(Channel(kind, **faults), np.concatenate(sent), ebn0_db, rng)


def receive(samples, link=PAPER, model=Receiver):
    receiver = model(link)
    return receiver.push(samples) + receiver.flush()


def intact(frames):
    return [frame.sequence for frame in frames if frame.crc_ok]


@pytest.mark.parametrize("model", [Receiver, reference.Receiver])
@pytest.mark.parametrize("seed", range(4))
def test_the_papers_link_over_an_echo(model, seed):
    payloads, heard = burst(seed=seed, kind="echo")
    frames = receive(heard.samples, model=model)
    assert [frame.payload for frame in frames] == payloads
    assert [frame.last for frame in frames] == [False, False, False, True]
    assert frames[0].start == pytest.approx(heard.start, abs=1.5)


@pytest.mark.parametrize(
    ("pulse", "overlap"), [("rect", 1), ("taylor35", 8), ("taylor50", 16), ("hamming", 33)]
)
def test_other_pulses_in_the_same_build_give_no_false_frames(pulse, overlap):
    link = Link(pulse=pulse, overlap=overlap, max_overlap=128)
    for margin_db in (7, 40):
        payloads, heard = burst(link, ebn0_db=floor_ebn0_db(link.taps) + margin_db)
        assert [frame.payload for frame in receive(heard.samples, link)] == payloads


@pytest.mark.parametrize("carrier_offset", [-0.005, 0.005])
@pytest.mark.parametrize("level_dbfs", [-26, -12])
def test_corners_are_decoded_and_measured(carrier_offset, level_dbfs):
    faults = {"carrier_offset": carrier_offset, "level_dbfs": level_dbfs, "clock_ppm": 2}
    frames = receive(burst(count=2, ebn0_db=44, **faults)[1].samples)
    assert intact(frames) == [0, 1]
    measured = quality(PAPER, frames[0])
    assert measured.carrier_offset == pytest.approx(carrier_offset, abs=2e-6)
    assert measured.level_dbfs == pytest.approx(level_dbfs, abs=0.1)
    assert 41.5 < measured.ebn0_db < 44


def test_short_frames_claim_no_ebn0_that_they_cannot_resolve():
    frames = receive(burst(SMALL, count=20, ebn0_db=50)[1].samples, SMALL)
    assert 45 < max(quality(SMALL, frame).ebn0_db for frame in frames) < 50


@pytest.mark.parametrize("model", [Receiver, reference.Receiver])
@pytest.mark.parametrize(
    "faults",
    [
        {"clock_ppm": 50, "carrier_offset": -0.05},
        {"clock_ppm": -50, "carrier_offset": 0.05, "image_db": -35},
        {"carrier_offset": 0.0003, "image_db": -35},
        {"carrier_offset": 0.009, "image_db": -35, "tx_image_db": -35},
        {"radio": "n321"},
        {"dc_removal": 2.5e-5},
        {"dc_db": 10},
    ],
    ids=str,
)
def test_the_default_design_bears_a_radios_faults(faults, model):
    payloads, heard = burst(count=3, level_dbfs=-18, **faults)
    assert [frame.payload for frame in receive(heard.samples, model=model)] == payloads


@pytest.mark.parametrize(("radio", "chip_rate_hz"), [("x310", 1e6), ("b2xx", 1e7)])
def test_a_noisy_radio_needs_its_own_design(radio, chip_rate_hz):
    link = Link(phase_noise=radio_phase_noise(radio, chip_rate_hz))
    samples = burst(ebn0_db=48, seed=1, radio=radio, chip_rate_hz=chip_rate_hz)[1].samples
    assert intact(receive(samples, link)) == [0, 1, 2, 3]
    assert len(intact(receive(samples))) < 2


def test_a_fast_clock_is_lost_unless_it_is_followed(monkeypatch):
    samples = burst(count=2, clock_ppm=50)[1].samples
    assert intact(receive(samples)) == [0, 1]
    monkeypatch.setattr(Receiver, "follows_clock", False)
    assert intact(receive(samples)) == []


@pytest.mark.parametrize("ebn0_db", [40.5, 46])
def test_integers_lose_under_a_fifth_of_a_db_against_float(ebn0_db):
    samples = burst(count=12, ebn0_db=ebn0_db, kind="echo")[1].samples
    integer, exact = (
        np.mean([frame.error_energy for frame in receive(samples, model=model)])
        for model in (Receiver, reference.Receiver)
    )
    assert abs(10 * np.log10(integer / exact)) < 0.2


def test_the_size_of_pushes_changes_nothing():
    samples = np.delete(burst()[1].samples, np.s_[20_000:26_000], axis=0)
    receiver, cuts = Receiver(PAPER), np.random.default_rng(0).integers(0, len(samples), 200)
    frames = [frame for part in np.split(samples, np.sort(cuts)) for frame in receiver.push(part)]
    assert frames + receiver.flush() == receive(samples)


def test_no_frames_come_from_noise_silence_or_a_tone():
    noise = np.random.default_rng(0).normal(0, 1, (300_000, 2))
    tone = 9000 * np.sin(0.3 * np.arange(50_000)[:, None] + [0, np.pi / 2])
    samples = np.concatenate([noise, 0 * tone, 5000 * noise, tone, 0 * tone + 700])
    assert receive(np.rint(samples).astype(np.int64)) == []


@pytest.mark.parametrize(("pulse", "overlap"), [("rect", 16), ("rect", 128), ("taylor35", 2)])
def test_silence_does_not_match_a_template_with_exact_zeros(pulse, overlap):
    assert receive(np.zeros((50_000, 2), np.int64), Link(pulse=pulse, overlap=overlap)) == []


@pytest.mark.parametrize("lost", [1, 333, 9000])
def test_after_dropped_samples_the_next_frame_is_whole(lost):
    samples = np.delete(burst()[1].samples, np.s_[FRAME + 3000 : FRAME + 3000 + lost], axis=0)
    frames = receive(samples)
    assert (len(frames), intact(frames)) == (4, [0, 2, 3])


def test_an_overload_is_reported_and_outlived():
    samples = burst()[1].samples
    hit = np.s_[FRAME + 4000 : FRAME + 9000]
    samples[hit] = saturate(30 * samples[hit], 16)
    frames = receive(samples)
    assert intact(frames) == [0, 2, 3]
    assert [frame.clipped > 0 for frame in frames] == [False, True, False, False]


def test_a_stream_may_start_anywhere():
    assert intact(receive(burst()[1].samples[5000:])) == [1, 2, 3]
    assert intact(receive(transmit(PAPER, b"at once", 0, True))) == [0]
