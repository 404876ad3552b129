"""The samples were written by the first release. Later ones must read them: never remake them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from metamux_host.harness.plots import plot_ber
from metamux_host.harness.replay import replay
from metamux_host.harness.result import Result
from metamux_host.paper import study
from metamux_models.errors import MetamuxError
from metamux_models.settings import Link

SAMPLES = Path(__file__).parent / "samples"
RESULT = SAMPLES / "result-v1.json"


def test_a_stored_result_reads_and_writes_back(tmp_path):
    result = Result.load(RESULT)
    result.save(tmp_path / "again.json")
    result.save_csv(tmp_path / "again.csv")
    assert Result.load(tmp_path / "again.json") == result
    assert [point.ebn0_db for point in result.points] == [36, 38, 45]
    stored = json.loads(RESULT.read_text())["points"]
    assert [p.ber_high for p in result.points] == pytest.approx([p["ber_high"] for p in stored])
    again, first = (
        file.read_text() for file in (tmp_path / "again.csv", SAMPLES / "result-v1.csv")
    )
    assert again.splitlines()[0] == first.splitlines()[0]


def test_a_stored_failure_replays():
    outcome = replay(SAMPLES / "failure-v1.npz")
    assert (outcome.link.overlap, outcome.origin["ebn0_db"], outcome.counts.bits) == (8, 13, 256)
    assert 0 < outcome.counts.bit_errors < 64


def test_the_papers_stored_measurements_resume_without_measuring(tmp_path, monkeypatch):
    saved = Path(shutil.copy(SAMPLES / "paper-v1.json", tmp_path))
    versions = json.loads(saved.read_text())["versions"]
    monkeypatch.setattr(study, "software_versions", lambda: versions)
    monkeypatch.delattr(study, "measure_ber")
    monkeypatch.delattr(study, "find_ebn0")
    resumed = study.Study(saved, quick=True, seed=1, jobs=1, resume=True)
    link = Link(overlap=4, pulse="rect")
    assert resumed.point(link, 10.0, 1e6).counts.bit_errors == 186
    assert resumed.threshold(link, 1e7).ebn0_db == pytest.approx(13.80, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 2', "version 2.*upgrade"),
        ('"format_version": 1', '"format_version": "2"', "version 2.*up to 1.*upgrade"),
        ('"format_version": 1', '"format_version": 0', "damaged: its format version is 0"),
        ('"format_version": 1', '"format_version": true', "damaged: its format version"),
        ('"format_version": 1,', "", "no 'format_version'"),
        ('"overlap"', '"colour": 1, "overlap"', "'colour' in its link.*does not know"),
        ('"enob"', '"colour": 1, "enob"', "'colour' in its channel"),
        ('"fec"', '"colour": 1, "fec"', "'colour' in its settings"),
        ('"link": {', '"link": 3, "x": {', "its link is 3"),
        ("metamux-ber", "other", "not a metamux-ber file"),
        ('"blocks"', '"bricks"', "no 'blocks'"),
        ('"bit_errors": 0', '"bit_errors": -1', "contradict"),
        ('"ebn0_db": 38.0', '"ebn0_db": 39.0', "not those of its sweep"),
        ('"overlap": 128', '"overlap": "K"', "overlap must be"),
        ("]\n}", "", "not the JSON"),
    ],
)
def test_a_damaged_result_is_named(tmp_path, old, new, cause):
    (tmp_path / "a.json").write_text(RESULT.read_text().replace(old, new))
    with pytest.raises(MetamuxError, match=cause):
        Result.load(tmp_path / "a.json")


@pytest.mark.parametrize("version", ['"1"', "1.0"])
def test_a_version_that_another_tool_rewrote_is_read(tmp_path, version):
    text = RESULT.read_text().replace('"format_version": 1', f'"format_version": {version}')
    (tmp_path / "a.json").write_text(text)
    assert Result.load(tmp_path / "a.json") == Result.load(RESULT)


def test_whole_numbers_that_another_tool_wrote_as_floats_are_read(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(json.loads(RESULT.read_text(), parse_int=float)))
    assert '"overlap": 128.0' in (tmp_path / "a.json").read_text()
    assert Result.load(tmp_path / "a.json") == Result.load(RESULT)


def test_unknown_settings_are_named_in_failures_and_in_the_papers_measurements(tmp_path):
    def coloured(text):
        return text.replace('"overlap"', '"colour": 1, "overlap"')

    arrays = dict(np.load(SAMPLES / "failure-v1.npz"))
    np.savez(tmp_path / "a.npz", **arrays | {"header": coloured(arrays["header"].item())})
    with pytest.raises(MetamuxError, match="'colour' in its link"):
        replay(tmp_path / "a.npz")
    (tmp_path / "a.json").write_text(coloured((SAMPLES / "paper-v1.json").read_text()))
    with pytest.raises(MetamuxError, match="'colour' in its link"):
        study.Study(tmp_path / "a.json", quick=True, seed=1, jobs=1, resume=True)


def test_the_papers_study_measures_again_what_an_older_receiver_counted(tmp_path, monkeypatch):
    def point(versions, **how):
        monkeypatch.setattr(study, "software_versions", lambda: versions)
        resumed = study.Study(path, quick=True, seed=1, jobs=1, resume=path.exists())
        return resumed.point(Link(), 40.0, 1e6, **how)

    runs, path, now = [], tmp_path / "a.json", study.software_versions()
    stored = Result.load(RESULT)
    monkeypatch.setattr(study, "measure_ber", lambda link, **how: runs.append(how) or stored)
    for versions in (now | {"receiver": "1"}, now, now):
        point(versions)
        point(versions, channel="cable")
    assert [how.get("channel") for how in runs] == [None, "cable", "cable"]


def test_a_damaged_failure_is_named(tmp_path):
    (tmp_path / "a.npz").write_bytes((SAMPLES / "failure-v1.npz").read_bytes()[:-30])
    with pytest.raises(MetamuxError, match="not a frame from"):
        replay(tmp_path / "a.npz")


def test_a_plot_has_each_run_with_its_intervals_and_the_references(tmp_path):
    figure = plot_ber([RESULT, RESULT], labels=[r"$\oops$", "_b"], out=tmp_path / "a.pdf")
    (axes,) = figure.axes
    legend = " ".join(text.get_text() for text in axes.get_legend().get_texts())
    assert all(word in legend for word in ("oops", "_b", "upper limit", "paper", "floor"))
    first, second, clean = Result.load(RESULT).points
    assert list(axes.lines[0].get_ydata()) == [first.ber, second.ber]
    assert list(axes.lines[1].get_ydata()) == [clean.ber_high]
    assert list(axes.collections[0].get_segments()[0][:, 1]) == [first.ber_low, first.ber_high]
