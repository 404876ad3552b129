"""The harness's logic, on a stand-in for a device."""

import errno
import json
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import pytest

from metamux_host.harness.counts import Counts
from metamux_host.harness.measure import measure_ber
from metamux_host.harness.result import Result
from metamux_host.harness.search import find_ebn0
from metamux_host.harness.sources import choices
from metamux_host.harness.sources.base import Source
from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.settings import Link


class Device(Source):
    """Its BER is 1e-2 at 0 dB, and falls tenfold every 2 dB."""

    incidental = ("port",)
    frame_bits, block_frames = 1000, 100
    log: ClassVar[list] = []
    blocks_to_live = None

    def __init__(self, sweep, *, port, skipped=0):
        super().__init__(sweep)
        self.skipped = skipped

    def close(self):
        self.log.append("closed")

    def measure(self, job):
        if len(self.log) == self.blocks_to_live:
            raise MetamuxError("the cable was pulled")
        self.log.append(job)
        ber = min(10 ** (-2 - job.ebn0_db / 2), 0.5)
        errors = job.rng().binomial(1000, ber, max(job.frames - self.skipped, 0))
        return Counts.of_frames(errors, 1000, events={"overflows": 1})


@pytest.fixture
def measure(monkeypatch):
    monkeypatch.setattr(choices, "device_class", lambda backend: Device)
    monkeypatch.setattr(Device, "log", [])
    settings = {"backend": "serial", "port": "A", "ebn0_db": [0, 5, 20], "max_bits": 950_001}
    return lambda **changes: measure_ber(**settings | changes)


def counts(result):
    return [point.counts for point in result.points]


def test_a_point_stops_at_frame_errors_or_at_bits_in_whole_frames(measure):
    noisy, quiet, clean = measure().points
    assert (noisy.stopped_by, noisy.counts.frames) == ("min_frame_errors", 100)
    assert (quiet.stopped_by, quiet.counts.bits) == ("max_bits", 951_000)
    assert quiet.counts.events == {"overflows": 10}
    assert clean.ber == clean.ber_low == 0 < clean.ber_high
    assert measure(min_frame_errors=0).points[0].stopped_by == "max_bits"


def test_a_point_depends_on_the_seed_but_not_on_the_other_points(measure):
    assert counts(measure(ebn0_db=5)) == counts(measure())[1:2] != counts(measure(seed=2))[1:2]


def test_a_device_that_brings_nothing_is_an_error_not_a_hang(measure):
    with pytest.raises(MetamuxError, match="no frame to count"):
        measure(skipped=100)


def test_a_failed_device_is_closed_and_its_work_resumed(measure, monkeypatch, tmp_path):
    out = tmp_path / "ber.json"
    with monkeypatch.context() as patch, pytest.raises(MetamuxError, match="pulled"):
        patch.setattr(Device, "blocks_to_live", 4)
        measure(out=out)
    assert Device.log[-1] == "closed"
    assert [(p.blocks, p.stopped_by) for p in Result.load(out).points][1] == (3, None)

    Device.log.clear()
    resumed = measure(out=out, resume=True, port="B")
    assert (Device.log[0].ebn0_db, Device.log[0].index) == (5, 3)
    assert counts(resumed) == counts(Result.load(out)) == counts(measure())


def test_a_full_disk_leaves_the_last_save_whole(measure, monkeypatch, tmp_path):
    out, write_text = tmp_path / "ber.json", Path.write_text

    def write_until_full(path, text, **options):
        write_text(path, text[:100] if out.exists() else text, **options)
        if out.exists():
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*ber\.json"):
        patch.setattr(Path, "write_text", write_until_full)
        measure(out=out)
    assert list(tmp_path.iterdir()) == [out]
    assert not Result.load(out).complete
    assert counts(measure(out=out, resume=True)) == counts(measure())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "--resume or --overwrite"),
        ({"resume": True, "seed": 2}, "seed 1, not 2"),
        ({"resume": True, "link": Link(particles=4)}, "particles 8, not 4"),
        ({"resume": True, "channel": "cable"}, "channel ideal, not cable"),
        ({"resume": True, "ebn0_db": [0, 5]}, "ebn0_db"),
        ({"resume": True, "skipped": 1}, "skipped None, not 1"),
    ],
)
def test_a_result_is_kept_from_other_runs(measure, tmp_path, change, cause):
    out = tmp_path / "ber.json"
    measure(out=out)
    before = out.read_bytes()
    with pytest.raises(MetamuxError, match=cause):
        measure(out=out, **change)
    assert out.read_bytes() == before


def test_another_release_does_not_resume(measure, tmp_path):
    result = measure()
    replace(result, versions=result.versions | {"metamux": "0.0.1"}).save(tmp_path / "ber.json")
    with pytest.raises(SettingsError, match=r"metamux 0\.0\.1"):
        measure(out=tmp_path / "ber.json", resume=True)


def test_overwrite_keeps_the_old_result_until_there_is_a_new_one(measure, monkeypatch, tmp_path):
    out = tmp_path / "ber.json"
    measure(out=out)
    measure(out=out, seed=2, overwrite=True)
    monkeypatch.setattr(Device, "blocks_to_live", len(Device.log))
    with pytest.raises(MetamuxError, match="pulled"):
        measure(out=out, seed=3, overwrite=True)
    assert json.loads(out.read_text())["seed"] == 2


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"jobs": 2}, "one job"), ({"baud": 1}, "baud is not"), ({"keep_failed": "x"}, "cannot keep")],
)
def test_what_a_device_cannot_do(measure, change, cause):
    with pytest.raises(SettingsError, match=cause):
        measure(**change)


@pytest.mark.parametrize("start_db", [-3, 15])
def test_the_search_finds_the_target_from_either_side(measure, start_db):
    device = {"backend": "serial", "port": "A", "min_frame_errors": 300}
    crossing = find_ebn0(target_ber=1e-4, start_db=start_db, **device)
    assert crossing.low_db < crossing.ebn0_db == pytest.approx(4, abs=0.15)


def test_counts_of_the_first_release_are_resumed_only_where_they_would_be_the_same(
    measure, tmp_path
):
    def as_first_released(path):
        record = json.loads(path.read_text())
        del record["versions"]["receiver"], record["versions"]["code_decoder"]
        path.write_text(json.dumps(record))

    modem, bare = tmp_path / "modem.json", tmp_path / "bare.json"
    measure(out=modem)
    as_first_released(modem)
    with pytest.raises(SettingsError, match=r"receiver revision 1, not .*start a new file"):
        measure(out=modem, resume=True)

    how = {"ebn0_db": 9, "backend": "float", "frame_chips": 64, "max_bits": 128, "out": bare}
    link = Link(overlap=2, decoder="viterbi")
    first = measure_ber(link, **how)
    as_first_released(bare)
    assert measure_ber(link, resume=True, **how).points == first.points

    record = json.loads(bare.read_text())
    record["settings"]["fec"] = "ldpc"
    bare.write_text(json.dumps(record))
    as_first_released(bare)
    with pytest.raises(SettingsError, match="code_decoder revision 1"):
        measure_ber(link, resume=True, **how | {"fec": "ldpc", "frame_chips": 4096})
