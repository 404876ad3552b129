from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from links import SMALL
from metamux_host.devices.backends import Backend
from metamux_host.harness.measure import measure_ber
from metamux_host.harness.replay import replay
from metamux_host.harness.scoring import score_frames
from metamux_models.frame import air_chips
from metamux_models.settings import Link
from metamux_sim.loop import Simulator

CHANNELS = pytest.mark.parametrize("channel", ["ideal", "cable"])


@pytest.mark.parametrize("backend", ["float", "model"])
def test_a_pulse_of_one_chip_has_the_ber_of_qpsk(backend):
    settings = {"ebn0_db": 4, "max_bits": 1e6, "min_frame_errors": 0}
    (point,) = measure_ber(Link(overlap=1), backend=backend, **settings).points
    assert point.ber_low < norm.sf(np.sqrt(2 * 10**0.4)) < point.ber_high < 1.1 * point.ber_low


@CHANNELS
def test_rtl_and_model_count_the_same_errors(channel):
    settings = {"channel": channel, "ebn0_db": 23, "max_bits": 4096}
    (model,), (rtl,) = (measure_ber(SMALL, backend=b, **settings).points for b in ("model", "rtl"))
    assert rtl.counts == model.counts and model.counts.bit_errors > 0


@CHANNELS
def test_a_failure_replays_on_every_backend(channel, tmp_path):
    folder = tmp_path / "failed"
    short = {"frame_chips": 512, "max_bits": 1024} if channel == "ideal" else {"max_bits": 512}
    result = measure_ber(SMALL, channel=channel, ebn0_db=20, keep_failed=folder, **short)
    (saved,) = folder.iterdir()
    model, rtl = replay(saved), replay(saved, backend="rtl")
    assert model.counts == rtl.counts == result.points[0].counts
    assert list(model.wrong_bits) == list(rtl.wrong_bits)
    assert len(model.wrong_bits) == model.counts.bit_errors
    in_float = replay(saved, backend="float").counts.bit_errors
    assert in_float == pytest.approx(model.counts.bit_errors, abs=0.1 * model.counts.bits)


@pytest.mark.parametrize(("channel", "block"), [("ideal", "chips"), ("cable", "status")])
def test_a_replay_asks_for_the_waveform_of_its_block(channel, block, tmp_path, monkeypatch):
    """A build with waves costs as much again, so test_loop.py writes real ones, of a small one."""

    def simulator(dut, waves):
        waves.write_text(" ".join(dut.streams))
        return Simulator(dut)

    measure_ber(SMALL, channel=channel, ebn0_db=20, max_bits=1, keep_failed=tmp_path / "failed")
    monkeypatch.setattr("metamux_sim.backend.Simulator", simulator)
    replay(next(tmp_path.glob("failed/*")), backend="rtl", waveform=tmp_path / "waves.vcd")
    assert block in (tmp_path / "waves.vcd").read_text().split()


@pytest.mark.parametrize("backend", ["float", "model"])
def test_the_whole_modem_is_clean_when_strong_and_misses_frames_in_noise(backend):
    result = measure_ber(SMALL, channel="echo", backend=backend, ebn0_db=[45, -40], max_bits=5120)
    strong, buried = result.points
    assert (strong.counts.frames, strong.counts.trials, strong.ber) == (10, 3, 0)
    assert (buried.counts.events["missed_frames"], buried.ber) == (10, 0.5)
    assert result.details["net_bits_per_chip"] == 512 / air_chips(SMALL)


def test_frames_are_matched_by_time_whatever_their_headers_say():
    sent = np.random.default_rng(1).integers(0, 256, (4, SMALL.frame_bytes), np.uint8)
    model = Backend("model", SMALL)
    receiver, samples = model.receiver(), model.transmit([row.tobytes() for row in sent])
    _, second, third, fourth = receiver.push(samples) + receiver.flush()
    flipped = bytes([second.payload[0] ^ 0b111]) + second.payload[1:]
    damaged = replace(second, payload=flipped, header_ok=False, crc_ok=False, sequence=999)
    ghost = replace(damaged, start=fourth.start + 100)

    _, counts = score_frames(SMALL, sent, [damaged, third, fourth, ghost])
    assert (counts.bit_errors, counts.frame_errors) == (4 * SMALL.frame_bytes + 3, 2)
    assert counts.events == {"missed_frames": 1, "false_frames": 1, "crc_failures": 1}
