import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis import strategies as st

from links import SMALL
from metamux_models.channels.cable import through_cable
from metamux_models.channels.ideal import through_ideal
from metamux_models.channels.settings import Channel
from metamux_models.coding.receiver import with_samples
from metamux_models.coding.soft import SoftReceiver
from metamux_models.decode.decoder import decode
from metamux_models.design import design
from metamux_models.errors import SettingsError
from metamux_models.pulses import PULSES
from metamux_models.receiver import Receiver
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db
from metamux_models.transmit.modulator import modulate
from metamux_models.transmit.transmitter import transmit
from metamux_sim import backend

# Each link costs a build of some seconds.
RANDOM_LINKS = int(os.environ.get("METAMUX_RANDOM_LINKS", 4))


def random_link(rng):
    decoder = rng.choice(["best", "best", "sir"]).item()
    particles = rng.integers(1, 7) if decoder == "best" else 1 << rng.integers(1, 5)
    overlap, tap_bits = rng.integers(1, 2 << rng.integers(1, 5)), rng.integers(16, 25)
    return Link(
        decoder=decoder,
        particles=particles,
        lanes=rng.choice([lanes for lanes in (1, 2, 4) if particles % lanes == 0]),
        overlap=overlap,
        max_overlap=overlap + rng.integers(4),
        pulse=rng.choice(list(PULSES)).item() if rng.integers(2) else rng.normal(size=overlap),
        lookahead=rng.integers(1, 40) if decoder == "best" else 1,
        tap_bits=tap_bits,
        sample_bits=rng.integers(12, min(tap_bits, 18) + 1),
    )


# Drawing only a seed spreads a few examples widely, where Hypothesis would start with the least.
@settings(
    max_examples=RANDOM_LINKS,
    derandomize=True,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
@given(st.integers(0, 2**32).map(np.random.default_rng))
@pytest.mark.timeout(150 * RANDOM_LINKS)
def test_the_rtl_equals_the_model_on_any_link(rng):
    link = random_link(rng)
    try:
        rms = design(link).rms
    except SettingsError:
        reject()
    for count, margin_db in [(1, 0), (rng.integers(2, 60), -20), (2000, -5), (2000, 3)]:
        chips = rng.integers(0, 2, (count, 2), np.uint8)
        clean = modulate(link, chips)
        assert np.array_equal(backend.modulate(link, chips), clean), link
        ebn0_db = floor_ebn0_db(link.taps) + margin_db
        noisy = through_ideal(Channel(), link, clean, ebn0_db, rng, rms=rms)
        assert np.array_equal(backend.decode(link, noisy), decode(link, noisy)), link


@pytest.mark.parametrize("link", [SMALL, replace(SMALL, overlap=9, pulse="rect", frame_bytes=5)])
def test_the_whole_modem_gives_the_models_frames(link):
    rng = np.random.default_rng(5)
    payloads = [rng.bytes(link.frame_bytes), rng.bytes(link.frame_bytes), b"end"]
    sent = backend.transmit(link, payloads)
    frames = [transmit(link, part, index, index == 2) for index, part in enumerate(payloads)]
    assert np.array_equal(sent, np.concatenate(frames))

    def heard(receiver, pieces):
        """A flush in between must leave the count of samples as the model's."""
        frames = []
        for _ in range(2):
            for piece in np.array_split(samples, pieces):
                frames += receiver.push(piece)
            frames += receiver.flush()
        return frames

    samples = through_cable(Channel(kind="cable"), sent, 40, rng).samples
    received = heard(backend.Receiver(link), pieces=7)
    assert received == heard(Receiver(link), pieces=1)
    assert [frame.payload for frame in received] == 2 * payloads


def test_the_tapped_receiver_gives_each_frame_with_the_models_equalized_samples():
    rng = np.random.default_rng(6)
    sent = np.vstack([transmit(SMALL, rng.bytes(SMALL.frame_bytes), n, False) for n in range(3)])
    samples = through_cable(Channel("cable", radio="b2xx"), sent, 20, rng).samples
    rtl, model = backend.SoftReceiver(SMALL), SoftReceiver(SMALL)
    heard = [
        each for part in np.array_split(samples, 5) for each in with_samples(rtl, rtl.push(part))
    ]
    frames, runs = zip(*heard, *with_samples(rtl, rtl.flush()), strict=True)
    assert [frame.start for frame in frames] == [
        f.start for f in model.push(samples) + model.flush()
    ]
    assert len(runs) == 3 and np.array_equal(runs, model.equalized)


@pytest.mark.parametrize("payloads", [[], [b""], [b"short", b"again"], [bytes(65)]])
def test_frames_that_the_rtl_would_cut_otherwise_are_refused(payloads):
    with pytest.raises(SettingsError, match="frames of 64 bytes"):
        backend.transmit(SMALL, payloads)


def test_a_frame_too_long_for_the_counter_is_refused():
    with pytest.raises(SettingsError, match="frame_chips must be from 1 to 65535"):
        backend.decode(SMALL, np.zeros((70_000, 2), np.int64))
