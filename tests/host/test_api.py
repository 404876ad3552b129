"""The public interface is fixed by the first release: names may be added, not changed."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import metamux_host

CLASSES = {"Backend", "Channel", "Link", "MetamuxError", "Result", "SettingsError"}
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


def test_the_manuals_examples_run_with_no_toolchain(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    script = "\n".join(["import sys; sys.modules['amaranth'] = None", *examples])
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert examples and run.returncode == 0, run.stderr.decode()
    assert (tmp_path / "copy.txt").read_bytes() == (tmp_path / "note.txt").read_bytes()
