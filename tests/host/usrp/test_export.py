"""`metamux rfnoc`. UHD's own builder is in no package, so these check what it would."""

import re
import subprocess

import pytest
import yaml

from links import SMALL
from metamux_boards.rfnoc import module
from metamux_boards.rfnoc.devices import USRPS
from metamux_hdl.rfnoc.core import RfnocCore
from metamux_host.cli import main
from metamux_models.control import rfnoc
from metamux_sim.build import port_names
from metamux_sim.dut import Dut

HDL = "rfnoc/fpga/metamux/rfnoc_block_metamux"


@pytest.fixture(autouse=True)
def verilog_of_the_software_usrp(monkeypatch):
    """The same component, which takes most of a minute to convert for each link."""
    monkeypatch.setattr(
        module.RfnocModule, "verilog", property(lambda _: Dut.built(RfnocCore, SMALL).verilog)
    )


def export(folder, device, *flags):
    return main(["rfnoc", "--device", device, "--out", str(folder), *flags])


@pytest.mark.parametrize("device", USRPS)
def test_the_modem_is_wired_between_the_host_and_the_radio(device, tmp_path):
    assert export(tmp_path, device, "--clock", "rfnoc_ctrl") == 0
    core = yaml.safe_load((tmp_path / f"icores/{device}_rfnoc_image_core.yml").read_text())
    edges = [tuple(edge.values()) for edge in core["connections"]]
    path = [
        ("ep0", "out0", "metamux0", "tx_payload"),
        ("metamux0", "tx_samples", "duc0", "in_0"),
        ("duc0", "out_0", "radio0", "in_0"),
        ("radio0", "out_0", "ddc0", "in_0"),
        ("ddc0", "out_0", "metamux0", "rx_samples"),
        ("metamux0", "rx_payload", "ep0", "in0"),
    ]
    assert set(path) <= set(edges)
    inputs = [edge[2:] for edge in edges if edge[3] != "_none_"]
    assert len(inputs) == len(set(inputs))
    clocks = {edge["dstblk"]: edge["srcport"] for edge in core["clk_domains"]}
    assert clocks.keys() == core["noc_blocks"].keys()
    assert clocks["metamux0"] == "rfnoc_ctrl"
    assert set(clocks.values()) <= {"radio", *USRPS[device].clocks}


def test_the_modem_can_have_another_channel(tmp_path, capsys):
    assert export(tmp_path, "x310", "--radio-channel", "1") == 0
    assert "off and on again" in capsys.readouterr().out
    core = yaml.safe_load((tmp_path / "icores/x310_rfnoc_image_core.yml").read_text())
    edges = {tuple(edge.values()) for edge in core["connections"]}
    assert ("metamux0", "tx_samples", "duc1", "in_0") in edges
    assert ("ep0", "out0", "duc0", "in_0") in edges
    assert export(tmp_path / "none", "n300", "--radio-channel", "2") == 2


def test_the_files_agree_with_each_other(tmp_path, capsys):
    assert export(tmp_path, "x310") == 0
    assert "./build.sh UHD/fpga --generate-only" in capsys.readouterr().out
    block = yaml.safe_load((tmp_path / "rfnoc/blocks/metamux.yml").read_text())
    assert block["noc_id"] == rfnoc.NOC_ID
    assert list(block["data"]["inputs"])[rfnoc.RECEIVE_PORT] == "rx_samples"
    assert list(block["data"]["outputs"])[rfnoc.TRANSMIT_PORT] == "tx_samples"

    (source,) = block["fpga_includes"]
    make = ["make", "-s", "-f", source["include"], f"--eval=show:;@echo {source['make_var']}"]
    listed = subprocess.check_output([*make, "show"], cwd=tmp_path / "rfnoc", text=True).split()
    present = [*(tmp_path / HDL).glob("*v"), tmp_path / HDL / "noc_shell_metamux.sv"]
    assert sorted(listed) == sorted(map(str, present))

    top = (tmp_path / HDL / "rfnoc_block_metamux.sv").read_text()
    for port in port_names(Dut.built(RfnocCore, SMALL).verilog):
        assert re.search(rf"\.{port} *\(|\bwire .*\b{port}[,;]", top), port
    assert not re.search("@[A-Z]+@", (tmp_path / "build.sh").read_text())
    usage = subprocess.run([tmp_path / "build.sh"], capture_output=True, text=True)
    assert usage.returncode and "fpga folder" in usage.stderr


def test_the_fastest_preset_that_fits_is_chosen_unless_a_size_is_given(tmp_path, capsys):
    def chip_rate(device, *flags):
        assert export(tmp_path, device, "--overwrite", "--clock=rfnoc_ctrl", *flags) == 0
        printed = capsys.readouterr()
        assert ("Chose" in printed.out) != bool(flags)
        return float(re.search(r"sustains (\S+) Mchip/s", printed.out)[1])

    assert chip_rate("x310") > 3 * chip_rate("x310", "--preset=default")
    assert 1 < chip_rate("e310") < chip_rate("e320")


def test_a_block_that_will_not_fit_is_warned_of(tmp_path, capsys):
    big = "--particles", "32", "--lanes", "8"
    assert export(tmp_path / "roomy", "x310", *big) == 0
    assert not capsys.readouterr().err
    assert export(tmp_path / "tight", "e310", *big) == 0
    assert "LUTs will not fit" in capsys.readouterr().err


def test_impossible_exports_write_nothing(tmp_path, capsys):
    assert export(tmp_path, "e310", "--clock", "ce") == 2
    assert "the e310 has no clock 'ce'" in capsys.readouterr().err
    assert export(tmp_path, "x310", "--overlap", "400") == 2
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine").write_text("kept")
    assert export(tmp_path, "x310") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["mine"]
