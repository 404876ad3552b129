"""All that a release offered is still there. Never remake a release's JSON file."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import surface
from metamux_hdl.export.files import default_prefix
from metamux_models.settings import Link

RELEASED = json.loads(Path(__file__).with_name("0.1.0.json").read_text())


def lost(then, now, path=()):
    """What `now` lacks or has changed. It may have more, but may not need more."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        is_relaxed = str(then).endswith("needed") and str(now).split()[0] == then.split()[0]
        return [] if then == now or is_relaxed else [(*path, then, now)]
    found = [(*path, name) for name in now.keys() - then if str(now[name]).endswith("needed")]
    for name in then:
        found += lost(then[name], now.get(name), (*path, name))
    return found


def test_losses_are_seen():
    then = {"f": {"a": "0 needed", "b": "keyword 1"}, "g": {}}
    assert not lost(then, {"f": {"a": "0 None", "b": "keyword 1", "c": "keyword 2"}, "g": {}})
    assert len(lost(then, {"f": {"a": "1 needed", "b": "keyword 2", "c": "0 needed"}})) == 4


def test_names_and_their_arguments():
    # Noise had only the arguments of Amaranth's Component, which refused a second signature.
    noise = "metamux_hdl.tester.noise:Noise"
    then = RELEASED["python"] | {noise: RELEASED["python"][noise] | {"()": {}}}
    assert lost(then, {path: surface.described(path) for path in then}) == []


def test_commands_and_their_flags():
    then = RELEASED["flags"]
    assert then.keys() <= surface.cli.COMMANDS.keys()
    assert lost(then, {command: surface.flags(command) for command in then}) == []


def test_registers():
    assert lost(RELEASED["registers"], surface.registers()) == []


def test_the_default_links_modules_keep_their_names():
    assert default_prefix(Link()) == "metamux_k128_2fd800"
    noisy = Link(phase_noise=[(1e-3, -40), (1e-1, -80)])
    assert len({default_prefix(link) for link in (Link(), noisy, Link(engines=2))}) == 3


def test_verilog_files_modules_and_ports():
    now = surface.verilog_ports()
    assert {name: now.get(name) for name in RELEASED["verilog"]} == RELEASED["verilog"]


@pytest.mark.parametrize(
    ("words", "printed"),
    [
        (["-m", "metamux_models.register_page"], "table_select"),
        (["-c", "import metamux_host.driver; print(metamux_host.driver.Driver)"], "Driver"),
    ],
)
def test_a_moved_module_works_as_the_first_import(words, printed):
    run = subprocess.run([sys.executable, *words], capture_output=True, text=True)
    assert printed in run.stdout and not run.stderr
