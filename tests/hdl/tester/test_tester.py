"""The tester alone. The test plays the transmitter and the receiver."""

from dataclasses import asdict
from functools import cache

import numpy as np
import pytest

from metamux_hdl.tester import tester as hdl
from metamux_models.frame import Frame
from metamux_models.tester.checker import Tally, check_frames
from metamux_models.tester.noise import add_noise
from metamux_models.tester.source import prbs_payload
from metamux_sim.bench.runner import Case, check
from metamux_sim.dut import Dut
from metamux_sim.loop import Simulator

SILENCE = 20
SEED = 0xC0FFEE42


@cache
def built(cycles_per_sample=2):
    return Dut.of(hdl.Tester(SILENCE, cycles_per_sample))


def start(frame_bytes=10, cycles_per_sample=2, **settings):
    simulator = Simulator(built(cycles_per_sample))
    simulator["frame_bytes"] = frame_bytes
    for name, value in {"seed": SEED, **settings}.items():
        simulator[f"registers__{name}"] = value
    simulator.reset()
    return simulator


def command(simulator, name, value):
    simulator[f"registers__{name}__value"] = value
    simulator[f"registers__{name}__strobe"] = 1
    simulator.run(linger=1, stalls=1)
    simulator[f"registers__{name}__strobe"] = 0


def prbs(frames, frame_bytes):
    payloads = (prbs_payload(SEED, number, frame_bytes) for number in frames)
    return np.frombuffer(b"".join(payloads), np.uint8)


def test_switched_off_it_changes_no_stream():
    rng = np.random.default_rng(1)
    last = rng.integers(0, 2, 60)
    payload = {"data": rng.integers(0, 256, 60), "last": last}
    samples = {"data": rng.integers(-32768, 32768, (60, 2)), "last": last}
    streams = {
        ("outer", "inner", "tx_payload"): payload,
        ("inner", "outer", "tx_samples"): samples,
        ("outer", "inner", "rx_samples"): samples["data"],
        ("inner", "outer", "rx_payload"): payload,
        ("inner", "outer", "rx_status"): {"sequence": np.arange(60)},
    }
    feed = {f"{side}__{name}": items for (side, _, name), items in streams.items()}
    expect = {f"{side}__{name}": items for (_, side, name), items in streams.items()}
    check(built(), Case(feed, expect, scenarios=("clean", "gaps", "stalls")))


@pytest.mark.parametrize("level", [1, 700, 2**17 - 1])
def test_noise_is_the_models_whatever_the_stalls(level):
    clean = np.random.default_rng(level).integers(-32768, 32768, (300, 2))
    clean[:40] = [32767, -32768]
    case = Case(
        feed={"inner__tx_samples": {"data": clean}},
        expect={"outer__tx_samples": {"data": add_noise(clean, level, SEED)}},
        inputs={"registers__noise_level": level, "registers__seed": SEED},
    )
    check(built(), case)


@pytest.mark.parametrize("cycles", [1, 2])
def test_noise_is_the_models_far_into_the_tail(cycles):
    simulator = start(cycles_per_sample=cycles, noise_level=16 * 4096)
    clean = np.zeros((500_000, 2), np.int64)
    noisy = simulator.run({"inner__tx_samples": {"data": clean}}, linger=10)["outer__tx_samples"]
    assert np.abs(noisy["data"]).max() > 4.5 * 4096
    assert (noisy["data"] == add_noise(clean, 16 * 4096, SEED)).all()
    assert simulator.cycles == pytest.approx(cycles * len(clean), abs=100)


@pytest.mark.parametrize("cycles", [1, 2])
def test_loopback_ends_a_burst_with_silence_and_is_busy_until_then(cycles):
    simulator = start(cycles_per_sample=cycles, loopback=1, noise_level=160)
    burst = np.arange(20).reshape(10, 2)
    simulator.run({"outer__tx_payload": {"data": [1], "last": 1}}, linger=100)
    assert simulator["registers__busy"]
    feed = {
        "inner__tx_samples": {"data": burst, "last": np.arange(10) == 9},
        "outer__rx_samples": burst,
    }
    early = simulator.run(feed, until={"inner__rx_samples": 10 + SILENCE - 1}, stalls=0.5)
    simulator.run(linger=50, stalls=1)
    assert simulator["registers__busy"]
    late = simulator.run(linger=50)
    assert not simulator["registers__busy"]
    heard = np.concatenate([early["inner__rx_samples"], late["inner__rx_samples"]])
    assert (heard == add_noise(np.pad(burst, ((0, SILENCE), (0, 0))), 160, SEED)).all()
    assert len(early["outer__tx_samples"]) == 0


@pytest.mark.parametrize("frame_bytes", [1, 37, 2048])
def test_the_source_sends_bursts_of_the_models_frames(frame_bytes):
    simulator = start(frame_bytes, source_on=1)
    for frames in (range(3), range(3, 4)):
        command(simulator, "send_frames", len(frames))
        until = {"inner__tx_payload": len(frames) * frame_bytes}
        sent = simulator.run(until=until, linger=50, stalls=0.4)["inner__tx_payload"]
        assert np.array_equal(sent["data"], prbs(frames, frame_bytes))
        assert np.flatnonzero(sent["last"]).tolist() == [len(sent) - 1]
        assert simulator["registers__frames_sent"] == frames.stop


def test_a_burst_stopped_at_any_cycle_ends_with_a_whole_last_frame():
    simulator = start(3, source_on=1)
    for cycles in range(1, 20):
        simulator.reset()
        command(simulator, "send_frames", 2**32 - 1)
        before = simulator.run(linger=cycles)["inner__tx_payload"]
        command(simulator, "send_frames", 0)
        sent = np.concatenate([before, simulator.run(linger=100)["inner__tx_payload"]])
        assert len(sent) <= len(before) + 6
        assert np.array_equal(sent["data"], prbs(range(simulator["registers__frames_sent"]), 3))
        assert np.flatnonzero(sent["last"]).tolist() == [len(sent) - 1]


def test_each_inserted_error_is_one_bit():
    simulator = start(source_on=1)
    command(simulator, "insert_errors", 13)
    command(simulator, "send_frames", 3)
    sent = simulator.run(linger=200, stalls=0.3)["inner__tx_payload"]
    assert (sent["data"] ^ prbs(range(3), 10)).tolist() == [1] * 13 + [0] * 17


def arrivals(rng, first, period):
    """Frames with few or many errors, bad headers, gaps, repeats, and any length."""
    number = first
    for _ in range(150):
        number += int(rng.choice([0, 1, 1, 1, 1, 2, 9]))
        length, header_ok = int(rng.choice([0, 1, 30, 30, 30, 2048])), bool(rng.random() < 0.5)
        wrong = np.packbits(rng.random(8 * length) < rng.choice([0, 0.01, 0.5, 1]))
        payload = (np.frombuffer(prbs_payload(SEED, number, length), np.uint8) ^ wrong).tobytes()
        sequence = (number if header_ok else int(rng.integers(2**16))) % 2**16
        offset = int(rng.choice([0, 3, -3, period // 2, period // 2 + 1]))
        begins = (number * period + offset) % 2**32
        yield Frame(payload, header_ok, False, False, sequence, length, begins, 0, 0, 0, 0)


def as_streams(frames):
    status = {
        name: [getattr(frame, name) for frame in frames]
        for name in ("header_ok", "sequence", "start")
    }
    status["delivered"] = [len(frame.payload) for frame in frames]
    data = np.frombuffer(b"".join(frame.payload for frame in frames), np.uint8)
    return {"inner__rx_status": status, "inner__rx_payload": {"data": data}}


def tally(simulator):
    return Tally(**{name: simulator[f"registers__{name}"] for name in asdict(Tally())})


@pytest.mark.parametrize(
    ("first", "period"), [(0, 1001), (2**16 - 40, 18_000), (2**16 - 40, 65_535)]
)
def test_the_checker_counts_as_the_model(first, period):
    simulator = start(checker_on=1, frame_samples=period)
    frames = list(arrivals(np.random.default_rng(period), first, period))
    shown = simulator.run(as_streams(frames), gaps=0.3, linger=100)
    assert tally(simulator) == check_frames(frames, SEED, period)
    assert tally(simulator).frames_missed > 0
    assert len(shown["outer__rx_status"]) == len(shown["outer__rx_payload"]) == 0


def test_the_counters_step_together_and_restart():
    simulator = start(checker_on=1, frame_samples=1000)
    frames = [Frame(bytes(5), True, False, False, number, 5, 0, 0, 0, 0, 0) for number in (0, 3)]
    simulator.run(as_streams(frames))
    seen = []
    for _ in range(20):
        seen.append(tally(simulator))
        simulator.run(linger=1)
    before, after = (check_frames(frames[:count], SEED, 1000) for count in (1, 2))
    assert seen[0] == before and seen[-1] == after
    assert all(each in (before, after) for each in seen)
    simulator["rx_restart"] = 1
    simulator.run(linger=1)
    assert tally(simulator) == Tally()
