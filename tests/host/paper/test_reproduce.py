import csv
import json

import pytest
from matplotlib.image import imread

from metamux_host.cli import main
from metamux_host.paper import rates, study
from metamux_host.paper.reproduce import FIGURES, reproduce_paper
from metamux_models.errors import MetamuxError


@pytest.fixture(autouse=True)
def few_bits(monkeypatch):
    monkeypatch.setattr(study, "_QUICK_SHARE", 0.001)
    monkeypatch.setattr(rates, "FEW_OVERLAPS", (2, 30))
    monkeypatch.setattr(rates, "SHARED_OVERLAPS", (30,))


def rows(folder, name):
    with (folder / f"figure-{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_comes_with_its_data(tmp_path, name):
    assert main(["paper", "--out", str(tmp_path), "--quick", "--figures", name]) == 0
    assert imread(tmp_path / f"figure-{name}.png").std() > 0.05
    data = rows(tmp_path, name)
    assert len({row["series"] for row in data}) >= 2
    for row in data:
        assert row["x_axis"] and row["y_axis"]
        if row["bits"]:
            measured = row["y" if row["y_axis"] == "bit error rate" else "x"]
            assert float(row["low"]) - 1e-9 <= float(measured) <= float(row["high"]) + 1e-9


def test_a_resumed_run_measures_only_the_rest_and_ends_the_same(tmp_path, monkeypatch):
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    reproduce_paper(whole, figures="band-limit", quick=True)
    measure, calls = study.measure_ber, []

    def interrupted_once(*args, **settings):
        calls.append(settings["band"])
        if len(calls) == 4:
            raise KeyboardInterrupt
        return measure(*args, **settings)

    monkeypatch.setattr(study, "measure_ber", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        reproduce_paper(broken, figures="band-limit", quick=True)
    reproduce_paper(broken, figures="band-limit", quick=True, resume=True)
    assert len(calls) == len(set(calls)) + 1
    assert rows(broken, "band-limit") == rows(whole, "band-limit")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "give --resume or --overwrite"),
        ({"resume": True, "quick": True}, "run with quick False"),
        ({"resume": True, "seed": 2}, "run with seed 1"),
        ({"overwrite": True, "figures": ["9"]}, "not '9'"),
    ],
)
def test_an_earlier_run_is_left_alone(tmp_path, settings, cause):
    reproduce_paper(tmp_path, figures=[])
    before = (tmp_path / "measurements.json").read_text()
    with pytest.raises(MetamuxError, match=cause):
        reproduce_paper(tmp_path, **{"figures": []} | settings)
    assert (tmp_path / "measurements.json").read_text() == before


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"format": "metamux-pa', "damaged"),
        (json.dumps({"format": "metamux-paper", "format_version": 2}), "version 2"),
    ],
)
def test_unreadable_measurements_are_named(tmp_path, text, cause):
    (tmp_path / "measurements.json").write_text(text)
    with pytest.raises(MetamuxError, match=cause):
        reproduce_paper(tmp_path, resume=True)
