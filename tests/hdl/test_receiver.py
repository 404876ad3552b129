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
from metamux_models.coding.soft import SoftReceiver
from metamux_models.design import Design, design
from metamux_models.frame import air_chips
from metamux_models.lib.fixed import saturate
from metamux_models.pace import cycles_per_chip
from metamux_models.tables import FIRST_TABLES, Table
from metamux_models.transmit.transmitter import transmit
from metamux_sim.board import cycles_per_frame
from metamux_sim.dut import Dut
from metamux_sim.loop import Simulator
from metamux_sim.regression.suites import run_suite

TWIN = replace(SMALL, engines=2, lookahead=72)


@pytest.fixture(scope="module")
def dut():
    return Dut.built(Receiver, SMALL)


@pytest.fixture(scope="module")
def twin():
    return Dut.of(Receiver(TWIN, equalized=True))


def start(dut, link):
    simulator = Simulator(dut)
    for name, value in BLOCKS["receiver"].input_values(link).items():
        simulator[name] = value
    return simulator


def finish(simulator, samples, **pauses):
    runs = [simulator.run({"samples": samples}, **pauses)]
    while simulator["busy"]:
        assert len(runs) < 500, "the receiver stays busy"
        runs.append(simulator.run(linger=2000, **pauses))
    runs.append(simulator.run(linger=5000, **pauses))
    return {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}


def heard(dut, link, lengths, ebn0_db=40, seed=0):
    rng = np.random.default_rng(seed)
    sent = [transmit(link, rng.bytes(length), n, False) for n, length in enumerate(lengths)]
    channel = Channel("echo", clock_ppm=(-150, 150), carrier_offset=(-0.05, 0.05), image_db=-30)
    samples = through_cable(channel, np.concatenate(sent), ebn0_db, rng).samples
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
    assert_same(finish(start(dut, link), samples, gaps=0.15 * seed), frames)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_engines_in_turn_give_the_models_frames_and_equalized_samples(twin, seed):
    link = replace(TWIN, frame_bytes=(2048, 700, 30)[seed])
    samples = heard(twin, link, [link.frame_bytes] * 7, 27 + 4 * seed, seed)
    samples = np.delete(samples, np.s_[3000:3700], axis=0)
    simulator, soft = start(twin, link), SoftReceiver(link)
    outputs = finish(simulator, samples, stalls={"equalized": 0.4 * seed})
    assert_same(outputs, soft.push(samples))
    assert np.array_equal(outputs["equalized"]["data"], np.concatenate(soft.equalized))
    assert outputs["equalized"]["last"].sum() == len(soft.equalized) > 5

    simulator["equalized_on"] = 0
    simulator.reset()
    outputs = finish(simulator, samples)
    assert_same(outputs, model.Receiver(link).push(samples))
    assert len(outputs["equalized"]) == 0


@pytest.mark.slow
def test_engines_in_turn_pass_the_regression_with_stalls_and_resets(twin):
    outcomes = run_suite(TWIN, "receiver", dut=twin)
    assert {each.name.split("/")[1] for each in outcomes} >= {"stalls", "reset", "reset_stalled"}
    assert [each for each in outcomes if each.failure] == []


@pytest.mark.parametrize("frame_bytes", [200, 1536, 2048])
@pytest.mark.slow
def test_engines_in_turn_keep_the_promised_pace(twin, frame_bytes):
    """Short frames wait for their training, and the longest for room."""
    link, times = replace(TWIN, frame_bytes=frame_bytes), []
    samples, simulator = heard(twin, link, [frame_bytes] * 16), start(twin, link)
    simulator["equalized_on"] = 0
    while len(times) < 12:
        taken, outputs = simulator.step(500, {"samples": samples[:500]})
        samples = samples[taken["samples"] :]
        times += [simulator.cycles] * len(outputs["status"])
    cycles = (times[11] - times[5]) / 6 / air_chips(link)
    assert cycles <= 1.003 * cycles_per_chip(link) < 1.1 * cycles


def test_a_board_in_loopback_keeps_the_promised_pace():
    cycles = cycles_per_frame(SMALL) / air_chips(SMALL)
    assert cycles <= cycles_per_chip(SMALL) < 1.02 * cycles


@pytest.mark.slow
def test_the_first_releases_tables_keep_their_meaning(twin, monkeypatch):
    """Its programs load a look-ahead filter with every tap in use, and nothing that came later."""
    link = replace(TWIN, overlap=11, pulse="hamming", frame_bytes=200)
    loaded = design(link, modem=True)
    tables = {table: loaded.tables[table] for table in FIRST_TABLES}
    sparse = tables[Table.LOOKAHEAD]
    tables[Table.LOOKAHEAD] = dense = np.where(sparse, sparse, (-1) ** np.arange(len(sparse)))
    offsets = np.arange(len(dense))[::-1]
    keen = loaded.filters[0]._replace(offsets=offsets, taps=1.0 * dense, timing_gain=0)
    monkeypatch.setattr(model, "design", lambda *_, **__: Design(tables, loaded.rms, (keen,)))
    rng = np.random.default_rng(0)
    sent = np.concatenate([transmit(link, rng.bytes(200), n, False) for n in range(3)])
    samples = np.pad(through_cable(Channel("echo"), sent, 45, rng).samples, ((0, 999), (0, 0)))

    simulator = start(twin, link)
    simulator["equalized_on"] = 0
    for table, values in tables.items():
        writes = {"table": [table] * len(values), "index": np.arange(len(values)), "value": values}
        simulator.run({"taps": writes}, linger=300)
    simulator.reset()
    frames = model.Receiver(link).push(samples)
    assert [frame.crc_ok for frame in frames] == [True] * 3
    assert_same(finish(simulator, samples), frames)


def test_the_earliest_frame_after_a_reset(dut):
    sent, found = transmit(SMALL, b"first", 0, True), []
    for skipped in range(6, 11):
        samples = np.concatenate([sent[skipped:], np.zeros((dut.numbers["flush_samples"], 2), int)])
        frames = model.Receiver(SMALL).push(samples)
        assert_same(finish(start(dut, SMALL), samples), frames)
        found.append(len(frames))
    assert (found[0], found[-1]) == (1, 0)


@pytest.mark.parametrize(
    ("stalled", "frame_bytes", "sent", "kept"),
    [("payload", 2048, 4, 2), ("status", 8, STATUS_QUEUE_FRAMES + 3, STATUS_QUEUE_FRAMES)],
)
def test_a_stalled_output_drops_whole_frames_and_says_so(dut, stalled, frame_bytes, sent, kept):
    link = replace(SMALL, frame_bytes=frame_bytes)
    samples, simulator = heard(dut, link, [frame_bytes] * sent), start(dut, link)
    during = finish(simulator, samples, stalls={stalled: 1})
    after = simulator.run(linger=10_000)
    outputs = {name: np.concatenate([during[name], after[name]]) for name in during}
    assert_same(outputs, model.Receiver(link).push(samples)[:kept])
    assert simulator.high_cycles("dropped") == sent - kept
