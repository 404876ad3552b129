"""The export through UHD's own tools. `.ci/check-radio-tools` runs this."""

import re
import subprocess

import pytest

from links import SMALL
from metamux_boards.rfnoc import module
from metamux_boards.rfnoc.devices import USRPS
from metamux_host.hardware.rfnoc import export_rfnoc

HDL = "rfnoc/fpga/metamux/rfnoc_block_metamux"
MAKEFILE_FOLDERS = ("x300", "e31x", "e320", "n3xx")


def generate(folder, device, **options):
    """Without Vivado, the builder needs only the folders of UHD's checkout."""
    for name in MAKEFILE_FOLDERS:
        (folder / "uhd/usrp3/top" / name).mkdir(parents=True)
    export_rfnoc(SMALL, device=device, out=folder / "module", **options)
    command = [folder / "module/build.sh", folder / "uhd", "--generate-only"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0 and not re.search("warning|⚠", done.stdout, re.I), done.stdout
    return folder / "module"


# For an X410 it reads device trees and constraints, which only that checkout has.
@pytest.mark.parametrize("device", [name for name in USRPS if name != "x410"])
def test_the_image_builder_takes_the_export(device, tmp_path, monkeypatch):
    monkeypatch.setattr(module.RfnocModule, "verilog", "")  # which the builder does not read
    last_channel = USRPS[device].radios * USRPS[device].transmit_channels - 1
    built = generate(tmp_path, device, radio_channel=last_channel)
    assert "rfnoc_block_metamux" in next(built.glob("build-*/rfnoc_image_core.*v")).read_text()


def test_the_blocks_ports_are_those_of_the_generated_shell(tmp_path):
    """Verilator refuses a port that is missing, surplus, of another width or driven twice."""
    hdl = generate(tmp_path, "x310") / HDL
    shell, core = hdl / "noc_shell_metamux.sv", hdl / "metamux_rfnoc_core.v"
    shell.write_text(shell.read_text().partition("\n);")[0] + "\n);\nendmodule\n")
    core.write_text(f"/* verilator lint_off WIDTH */\n{core.read_text()}")
    top = hdl / "rfnoc_block_metamux.sv"

    def lint():
        command = ["verilator", "--lint-only", "-Wno-lint", "-Wno-fatal", "--top", top.stem]
        command += [f"-Werror-{name}" for name in ("PINMISSING", "WIDTHEXPAND", "WIDTHTRUNC")]
        command += ["-Wwarn-PINMISSING", "-Wwarn-WIDTH", top, shell, core]
        return subprocess.run(command, capture_output=True, text=True)

    assert (done := lint()).returncode == 0, done.stderr
    shell.write_text(shell.read_text().replace("[19:0]", "[18:0]"))
    assert "m_ctrlport_req_addr" in lint().stderr
