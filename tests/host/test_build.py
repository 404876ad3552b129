import json
import re
from pathlib import Path

import pytest

from metamux_boards.project import Project
from metamux_boards.routing import Timing
from metamux_boards.synthesis import Resources
from metamux_host.cli import main

SMALL = "--overlap 16 --particles 4 --lanes 1 --lookahead 16 --frame-bytes 64"
PAGE = (Path(__file__).parents[2] / "docs" / "boards.md").read_text()
ECP5_85F_PREAMBLE, ECP5_85F_ID = b"\xff\xff\xbd\xb3", bytes.fromhex("41113043")


def build(board, out, *flags):
    return main(["build", board, "--out", str(out), *SMALL.split(), *flags])


@pytest.mark.timeout(1800)
def test_the_small_bitstream_is_as_published(tmp_path):
    """A memory or multiplier that is not inferred as one changes an exact count."""
    assert f"metamux build ulx3s-85f --out small {SMALL}" in PAGE
    assert build("ulx3s-85f", tmp_path) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    bitstream = (tmp_path / report["bitstream"]).read_bytes()
    assert ECP5_85F_PREAMBLE in bitstream[:100] and ECP5_85F_ID in bitstream[:100]
    assert report["fmax_mhz"] >= report["clock_mhz"]
    assert report["mbit_per_s"] == pytest.approx(
        2 * report["clock_mhz"] / report["cycles_per_chip"], abs=0.01
    )
    assert report["net_mbit_per_s"] < report["mbit_per_s"]

    row = re.search(r"^\| `ulx3s-85f`, small \|(.*)\|$", PAGE, re.MULTILINE)[1].split("|")
    *_, cycles, _, _, luts, flip_flops, dsps, block_rams = map(float, row)
    assert report["cycles_per_chip"] == pytest.approx(cycles, rel=0.01)
    assert (report["dsps"], report["block_rams"]) == (dsps, block_rams)
    assert report["flip_flops"] == pytest.approx(flip_flops, rel=0.02)
    assert report["luts"] == pytest.approx(luts, rel=0.05)


@pytest.fixture
def skip_tools(monkeypatch):
    """Leaves the decisions and the files, for the cases that would each cost minutes."""
    monkeypatch.delenv("AMARANTH_ENV_VIVADO", raising=False)
    monkeypatch.setenv("VIVADO", "no-such-vivado")
    for export in ("to_verilog", "_to_rtlil"):
        monkeypatch.setattr(f"metamux_boards.project.{export}", lambda *_: "")
    monkeypatch.setattr(Project, "synthesize", lambda _: Resources(1, 2, 3, 4))
    monkeypatch.setattr("metamux_host.build.cycles_per_frame", lambda _: 10_000)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize("board", ["genesys2", "arty-a7-100t"])
def test_without_vivado_timing_is_said_to_be_unchecked(board, skip_tools, tmp_path, capsys):
    assert build(board, tmp_path) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["timing"], report["fmax_mhz"], report["bitstream"]) == ("unchecked", None, None)
    assert f"-part {report['part']}" in (tmp_path / "top.tcl").read_text()
    assert "UNCHECKED" in capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_missed_clock_fails_and_leaves_no_stale_result(skip_tools, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Project, "_route_ecp5", lambda *_: Timing(59.9, "the path"))
    for name in ("top.bit", "report.json"):
        (tmp_path / name).write_text("from an earlier build")
    assert build("ulx3s-85f", tmp_path, "--clock-mhz", "60", "--overwrite") == 1
    assert "timing is not met: 59.9 MHz" in capsys.readouterr().err
    assert (tmp_path / "critical_path.txt").read_text() == "the path\n"
    assert not (tmp_path / "top.bit").exists() and not (tmp_path / "report.json").exists()


@pytest.mark.parametrize(
    ("board", "flags", "cause"),
    [
        ("ulx3s-85f", ["--clock-mhz", "97"], "PLL cannot make 97 MHz"),
        ("ulx3s-85f", ["--clock-mhz", "0"], "clock_mhz must be from"),
        ("ulx3s-85f", ["--overlap", "500"], "overlap of 192 or less"),
        ("genesys2", ["--program"], "needs Vivado"),
        ("zedboard", [], "invalid choice"),
    ],
)
def test_mistakes_get_one_line_and_no_folder(board, flags, cause, skip_tools, tmp_path, capsys):
    assert build(board, tmp_path / "out", *flags) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


def test_a_folder_in_use_is_left_alone(tmp_path, capsys):
    (tmp_path / "top.bit").write_text("precious")
    assert build("ulx3s-85f", tmp_path) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "top.bit").read_text() == "precious"
