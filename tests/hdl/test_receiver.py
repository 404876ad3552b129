from dataclasses import asdict, replace

import numpy as np
import pytest

from links import SMALL
from metamux_hdl.deframer import STATUS_QUEUE_FRAMES
from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.receiver import Receiver
from metamux_models import receiver as model
from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import Channel
from metamux_models.frame import air_chips
from metamux_models.lib.fixed import saturate
from metamux_models.transmit.transmitter import transmit
from metamux_sim.dut import Dut
from metamux_sim.loop import Simulator


@pytest.fixture(scope="module")
def dut():
    return Dut.built(Receiver, SMALL)


def start(dut, link):
    simulator = Simulator(dut)
    for name, value in BLOCKS["receiver"].input_values(link).items():
        simulator[name] = value
    return simulator


def heard(dut, link, lengths, ebn0_db=40, seed=0):
    rng = np.random.default_rng(seed)
    sent = [transmit(link, rng.bytes(length), n, False) for n, length in enumerate(lengths)]
    samples = through_cable(Channel("echo"), np.concatenate(sent), ebn0_db, rng).samples
    return np.concatenate([samples, np.zeros((dut.numbers["flush_samples"], 2), int)])


def assert_same(outputs, frames):
    assert len(outputs["status"]) == len(frames)
    for status, frame in zip(outputs["status"], frames, strict=True):
        fields = asdict(frame) | {"start": frame.start % 2**32}
        assert status["delivered"] == len(fields.pop("payload"))
        assert {name: status[name] for name in fields} == fields
    payload = outputs["payload"]
    assert payload["data"].astype(np.uint8).tobytes() == b"".join(f.payload for f in frames)
    assert payload["last"].sum() == sum(len(frame.payload) > 0 for frame in frames)


@pytest.mark.parametrize("seed", range(6))
def test_mangled_streams_give_the_models_frames(dut, seed):
    rng = np.random.default_rng(seed)
    link = replace(SMALL, frame_bytes=int(rng.choice([1, 64, 700])))
    samples = heard(dut, link, rng.integers(0, link.frame_bytes + 1, 12), 24 + 3 * seed, seed)
    for at in rng.integers(0, 16 * air_chips(link), 4):
        samples = np.delete(samples, np.s_[at : at + rng.integers(1, 1200)], axis=0)
    samples[5000:6000] = saturate(50 * samples[5000:6000], 16)
    samples = samples[rng.integers(0, 700) :]
    frames = model.Receiver(link).push(samples)
    assert len(frames) > 5
    outputs = start(dut, link).run({"samples": samples}, gaps=0.15 * seed, linger=3000)
    assert_same(outputs, frames)


def test_the_earliest_frame_after_a_reset(dut):
    sent, found = transmit(SMALL, b"first", 0, True), []
    for skipped in range(6, 11):
        samples = np.concatenate([sent[skipped:], np.zeros((dut.numbers["flush_samples"], 2), int)])
        frames = model.Receiver(SMALL).push(samples)
        assert_same(start(dut, SMALL).run({"samples": samples}, linger=500), frames)
        found.append(len(frames))
    assert (found[0], found[-1]) == (1, 0)


@pytest.mark.parametrize(
    ("stalled", "frame_bytes", "sent", "kept"),
    [("payload", 2048, 4, 2), ("status", 8, STATUS_QUEUE_FRAMES + 3, STATUS_QUEUE_FRAMES)],
)
def test_a_stalled_output_drops_whole_frames_and_says_so(dut, stalled, frame_bytes, sent, kept):
    link = replace(SMALL, frame_bytes=frame_bytes)
    samples, simulator = heard(dut, link, [frame_bytes] * sent), start(dut, link)
    during = simulator.run({"samples": samples}, stalls={stalled: 1})
    after = simulator.run(linger=10_000)
    outputs = {name: np.concatenate([during[name], after[name]]) for name in during}
    assert_same(outputs, model.Receiver(link).push(samples)[:kept])
    assert simulator.high_cycles("dropped") == sent - kept
