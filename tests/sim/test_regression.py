import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from links import SMALL, SMALL_FLAGS
from metamux_hdl.export.blocks import BLOCKS
from metamux_host.cli import main
from metamux_models.settings import Link
from metamux_sim.dut import Dut
from metamux_sim.regression import cases
from metamux_sim.regression.suites import SUITES, run_suite

RUNS = {
    **{f"{block}-k16": (block, SMALL) for block in SUITES},
    "modulator-paper": ("modulator", Link()),
    "decoder-paper": ("decoder", Link()),
    "decoder-k11-sir": ("decoder", Link(decoder="sir", overlap=11, particles=16, lanes=4)),
}


@pytest.mark.parametrize(("block", "link"), RUNS.values(), ids=RUNS)
def test_the_verilog_equals_the_model(block, link):
    outcomes = run_suite(link, block)
    assert len(outcomes) >= 4
    assert [each for each in outcomes if each.failure] == []


def test_the_strong_noise_causes_errors_and_the_light_noise_none(monkeypatch):
    sent = np.random.default_rng(0).integers(0, 2, (200, 2), np.uint8)
    monkeypatch.setattr(cases, "_chips", lambda link, rng: sent)
    errors = {
        case.name: np.count_nonzero(case.expect["chips"]["data"][:200] != sent @ [1, 2])
        for case in cases.decoder_cases(SMALL, np.random.default_rng(1), None)
        if case.name.endswith("noise")
    }
    assert errors["light_noise"] == 0 < errors["strong_noise"]


def test_a_decoder_that_breaks_ties_the_other_way_fails():
    """Every decision of it is as likely as the model's, so no BER test could tell."""
    dut = Dut.built(BLOCKS["decoder"].build, SMALL)
    (ranking,) = re.findall(r"(?ms)^module \w+__ranking\(.*?^endmodule", dut.verilog)
    wrong = dut.verilog.replace(ranking, ranking.replace(" < ", " <= "))
    outcomes = run_suite(SMALL, "decoder", dut=replace(dut, verilog=wrong))
    failures = {each.name: each.failure for each in outcomes}
    assert "but the model gives" in failures["ties/clean"]
    assert failures["light_noise/clean"] is None


@pytest.mark.parametrize("wrong", [False, True])
def test_the_command_reports_in_junit_and_in_its_status(wrong, tmp_path, capsys, monkeypatch):
    if wrong:  # the design powers up with another pulse than the link's
        dut = Dut.built(BLOCKS["modulator"].build, replace(SMALL, pulse="hamming"))
        monkeypatch.setattr(Dut, "built", lambda *arguments: dut)
    out = tmp_path / "results.xml"
    status = main(["regress", *SMALL_FLAGS, "--blocks", "modulator", "--out", str(out)])
    (suite,) = ElementTree.parse(out).getroot()
    failures = 10 if wrong else 0  # the other tests load taps of their own
    assert status == wrong
    assert f"modulator: {20 - failures} of 20 tests passed" in capsys.readouterr().out
    assert (suite.get("tests"), suite.get("failures")) == ("20", str(failures))
    assert (len(suite.findall("testcase")), len(suite.findall("*/failure"))) == (20, failures)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--blocks modem", "blocks must be of modulator, decoder, chain"),
        ("--blocks receiver --sample-bits 12", "16-bit samples"),
        ("--decoder viterbi --overlap 3", "floating point only"),
        ("--seed -1", "seed must be from 0"),
    ],
)
def test_impossible_settings_are_refused(flags, message, capsys):
    assert main(["regress", *flags.split()]) == 2
    assert message in capsys.readouterr().err
