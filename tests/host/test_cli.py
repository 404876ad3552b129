import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

from links import SMALL_FLAGS
from metamux_host.cli import COMMANDS, main

SMALL = "ber --overlap 8 --ebn0 15,40 --max-bits 2e4"


@pytest.fixture
def metamux(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_help_imports_nothing_heavy():
    script = "from metamux_host.cli import main; main(['--help'])"
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-c", script], capture_output=True, text=True
    )
    assert run.returncode == 0 and all(command in run.stdout for command in COMMANDS)
    assert "argparse" in run.stderr
    assert not any(heavy in run.stderr for heavy in ("numpy", "rich", "amaranth"))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert f"usage: metamux {command}" in capsys.readouterr().out


def test_ber_writes_what_it_prints(metamux):
    line = f"{SMALL} --seed 5 --out a.json --csv a.csv --plot a.svg"
    status, printed, errors = metamux(line)
    assert (status, errors) == (0, "")
    result = json.loads(Path("a.json").read_text())
    assert (result["seed"], result["command"][1:]) == (5, line.split())
    assert result["settings"]["link"]["overlap"] == 8 and "numpy" in result["versions"]
    noisy, clean = result["points"]
    assert (
        noisy["ber_low"] < noisy["bit_errors"] / noisy["bits"] == noisy["ber"] < noisy["ber_high"]
    )
    assert f"{noisy['ber']:.2e}" in printed and f"< {clean['ber_high']:.1e}" in printed
    rows = csv.DictReader(Path("a.csv").read_text().splitlines())
    for row, point in zip(rows, result["points"], strict=True):
        assert row == {name: str(point[name]) for name in row}
    assert "<svg" in Path("a.svg").read_text()

    assert metamux(f"{line} --resume") == (0, printed, "")
    Path("other.csv").write_text("precious")
    assert "other.csv already exists" in metamux(f"{line} --resume --csv other.csv")[2]


def test_progress_shows_the_time_left_on_a_terminal(metamux, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    _, printed, _ = metamux(SMALL)
    assert "left" in terminal.getvalue() and "left" not in printed and "\x1b" not in printed


def test_a_file_of_taps_at_any_scale_is_the_named_pulse(metamux):
    Path("taps.csv").write_text("Puls\r\n" + "2,5e-30\r\n" * 8, "utf-16")
    _, named, _ = metamux(f"{SMALL} --ebn0 10 --pulse rect")
    assert metamux(f"{SMALL} --ebn0 10 --pulse taps.csv")[1] == named.replace("rect", "own taps")


def test_faults_take_negative_numbers_and_ranges(metamux):
    faults = "--level-dbfs -20:-14 --carrier-offset -1e-3 --frame-bytes 64 --max-bits 1"
    assert metamux(f"{SMALL} --channel cable {faults} --out a.json")[0] == 0
    channel = json.loads(Path("a.json").read_text())["settings"]["channel"]
    assert (channel["level_dbfs"], channel["carrier_offset"]) == ([-20, -14], [-1e-3, -1e-3])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("ber --overlap 100000", "overlap must be from 1 to 2048"),
        ("ber --particles 0", "particles"),
        ("ber --decoder viterbi", "14 or less"),
        ("ber --decoder viterbi --overlap 4 --backend rtl", "floating point only"),
        ("ber --pulse missing.txt", "is no file"),
        ("ber --max-bits 1.5", "--max-bits"),
        ("ber --seed -1", "seed"),
        ("ber --jobs 0", "jobs"),
        ("ber --dc-db -40", "ideal channel has no dc_db"),
        ("ber --channel cable --overlap 1000", "whole modem"),
        ("ber --channel cable --frame-chips 10", "frame_bytes"),
        ("ber --resume", "--out"),
        ("ber --out .", "is a folder"),
        ("ber --out a.csv", "--csv"),
        ("ber --out a.png --plot a.png", "a file each"),
        ("ber --plot a.doc", ".png"),
        ("plot missing.json", "missing.json: No such file"),
        ("replay missing.npz", "missing.npz: No such file"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(metamux, line, cause):
    status, printed, errors = metamux(line)
    assert status != 0 and not printed and not list(Path().iterdir())
    assert cause in errors and errors.count("\n") == 1


def test_a_missing_extra_is_named(metamux, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, errors = metamux(f"{SMALL} --scheduler unused")
    assert status == 1 and "-m pip install 'dask[distributed]>=" in errors


def test_the_demo_ends_with_the_file_received_though_a_frame_was_damaged(metamux, monkeypatch):
    from metamux_host.cli import _demo

    def spoiling_once(*arguments, carry=_demo.through_cable):
        monkeypatch.setattr(_demo, "through_cable", carry)
        reception = carry(*arguments)
        reception.samples[2900:3700] = 0
        return reception

    monkeypatch.setattr(_demo, "through_cable", spoiling_once)
    Path("note.txt").write_bytes(bytes(range(200)))
    link = " ".join(SMALL_FLAGS)
    status, printed, _ = metamux(f"demo {link} --max-bits 8192 --file note.txt")
    assert status == 0 and "RTL simulation" in printed and "damaged, and go again" in printed
    assert Path("build/demo/received.txt").read_bytes() == bytes(range(200))
    assert Path("build/demo/ber.png").read_bytes().startswith(b"\x89PNG")
