"""The samples were written by the first release. Later ones must read them: never remake them."""

import json
import shutil
from pathlib import Path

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
