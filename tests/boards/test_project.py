"""The Xilinx flow and programming, with shell scripts that stand in for Vivado and the loader."""

import pytest

from links import SMALL
from metamux_boards.project import BITSTREAM, Project
from metamux_models.errors import MetamuxError

VIVADO = """
echo bits > top.bit
cat > top_timing.rpt <<END
| Tool Version : Vivado v.2023.2 (lin64)
    WNS(ns)      TNS(ns)  TNS Failing Endpoints  TNS Total Endpoints      WHS(ns)      THS(ns)
    -------      -------  ---------------------  -------------------      -------      -------
     {setup}       0.000                      0                  100       {hold}        0.000
END
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.delenv("AMARANTH_ENV_VIVADO", raising=False)

    def install(variable, commands):
        script = tmp_path / variable.lower()
        script.write_text(f"#!/bin/sh\n{commands}\n")
        script.chmod(0o755)
        monkeypatch.setenv(variable, str(script))

    return install


def test_vivados_verdict_decides_the_build(stand_in, tmp_path):
    stand_in("VIVADO", VIVADO.format(setup=1.0, hold=0.05))
    project = Project("genesys2", SMALL, tmp_path / "out", clock_mhz=200)
    project.write()
    assert project.can_route and project.route().fmax_mhz == 250
    assert project.tools["vivado"] == "2023.2" and (project.folder / BITSTREAM).exists()
    assert f"-part {project.board.part}" in (project.folder / "top.tcl").read_text()

    for commands, cause in [
        (VIVADO.format(setup=-0.001, hold=0.05), "timing is not met"),
        (VIVADO.format(setup=1.0, hold=-0.05), "hold time"),
        (VIVADO.format(setup="NA", hold="NA"), "cannot find the timing summary"),
        ("echo 'ERROR: no licence'; exit 1", "vivado failed: ERROR: no licence"),
    ]:
        stand_in("VIVADO", commands)
        with pytest.raises(MetamuxError, match=cause):
            project.route()
        assert not (project.folder / BITSTREAM).exists()


def test_programming_hands_the_bitstream_to_the_boards_loader(stand_in, tmp_path, monkeypatch):
    project = Project("ulx3s-85f", SMALL, tmp_path)
    (tmp_path / BITSTREAM).write_text("bits")
    stand_in("OPENFPGALOADER", f'cp "$4" "{tmp_path}/$2"')
    project.program()
    assert (tmp_path / "ulx3s").read_text() == "bits"

    stand_in("OPENFPGALOADER", "exit 1")
    with pytest.raises(MetamuxError, match="openfpgaloader failed"):
        project.program()
    monkeypatch.setenv("OPENFPGALOADER", str(tmp_path / "absent"))
    with pytest.raises(MetamuxError, match="absent is missing"):
        project.program()
