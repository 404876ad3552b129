"""The public interface is fixed by the first release: names may be added, not changed."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import metamux
import metamux_host

CLASSES = {
    *("Backend", "Bus", "Channel", "Driver", "Frame", "Link", "MetamuxError", "Part", "Result"),
    *("SettingsError", "WordBus"),
}
# Each function's positional arguments. All others are given by keyword.
FUNCTIONS = {
    "build_board": ["link"],
    "check_usrp": ["link"],
    "export_rfnoc": ["link"],
    "export_verilog": ["link"],
    "find_ebn0": ["link"],
    "capacity_limits": ["link"],
    "measure_bandwidth": ["recording"],
    "measure_ber": ["link"],
    "plot_ber": ["results"],
    "radio_phase_noise": ["radio", "chip_rate_hz", "spurs"],
    "read_phase_noise": ["path", "say"],
    "read_taps": ["path"],
    "receive_file": ["recording"],
    "replay": ["path"],
    "reproduce_paper": ["out"],
    "run_regression": ["link"],
    "transmit_file": ["link", "file"],
}
MANUAL = (Path(__file__).parents[2] / "docs/python.md").read_text()


def test_the_public_names_are_these_and_all_are_in_the_manual():
    assert set(metamux_host.__all__) == CLASSES | set(FUNCTIONS)
    assert all(inspect.isclass(getattr(metamux_host, name)) for name in CLASSES)
    assert [name for name in metamux_host.__all__ if f"`{name}" not in MANUAL] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_arguments_keep_one_vocabulary(name):
    parameters = inspect.signature(getattr(metamux_host, name)).parameters
    positional = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert positional == FUNCTIONS[name]
    assert ("out" in parameters) <= ("overwrite" in parameters)
    for switch in {"overwrite", "resume", "progress"} & parameters.keys():
        assert parameters[switch].default is False


def test_metamux_has_the_same_names_and_no_module_of_the_host():
    assert all(getattr(metamux, name) is getattr(metamux_host, name) for name in metamux.__all__)
    assert dir(metamux) == sorted(metamux_host.__all__)
    assert not hasattr(metamux, "harness")


@pytest.mark.parametrize("part", ["hdl", "model", "testbench"])
def test_each_parts_names_are_in_the_manual(part):
    manual = MANUAL + (Path(__file__).parents[2] / "docs/verification.md").read_text()
    module = getattr(metamux, part)
    assert [name for name in module.__all__ if f"`{name}" not in manual] == []
    assert sorted(module.__all__) == [name for name in dir(module) if name[0] != "_"]


def test_the_manuals_examples_run_with_no_toolchain(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    script = "\n".join(["import sys; sys.modules['amaranth'] = None", *examples])
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert examples and run.returncode == 0, run.stderr.decode()
    assert (tmp_path / "copy.txt").read_bytes() == (tmp_path / "note.txt").read_bytes()
