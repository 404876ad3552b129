import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from links import SMALL
from metamux_hdl.export.blocks import BLOCKS, chosen_blocks
from metamux_host import export_verilog
from metamux_host.cli import main
from metamux_models.errors import MetamuxError
from metamux_models.settings import Link
from metamux_models.transmit.modulator import modulate
from metamux_sim.bench.launch import run_cocotb
from metamux_sim.build import run_verilator

NARROW = Link(overlap=5, decoder="sir", particles=4, sample_bits=12)


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    """Two exports in one folder, by link and block."""
    folder = tmp_path_factory.mktemp("exports")
    wanted = {SMALL: ["modulator", "decoder", "modem"], NARROW: None}
    return {
        (link, path.stem.rpartition("_")[2]): path
        for link, blocks in wanted.items()
        for path in export_verilog(link, out=folder, blocks=blocks)
        if path.suffix == ".v"
    }


def lint(path):
    run_verilator("--lint-only", "-Wall", path.name, folder=path.parent)


def test_every_file_lints_clean(exports):
    assert len(exports) == 5
    for path in exports.values():
        lint(path)


@pytest.mark.parametrize("directives", ["", "`timescale 1ns/1ps\n`default_nettype none\n"])
def test_a_users_top_lints_with_ours_in_any_order(exports, tmp_path, directives):
    ours, unused = exports[NARROW, "modulator"], exports[SMALL, "modulator"]
    module = re.search(r"^module .*?^endmodule", ours.read_text(), re.MULTILINE | re.DOTALL)[0]
    ports = re.findall(r"^  (input|output) (.*);$", module, re.MULTILINE)
    declared = ", ".join(f"{direction} wire {port}" for direction, port in ports)
    top = f"{directives}module top({declared});\n  {ours.stem} clk(.*);\nendmodule\n"
    (tmp_path / "top.v").write_text(top)
    for files in (
        ["top.v", ours, unused],
        [unused, ours, "top.v", "--top-module", "top"],
        [ours, "top.v"],
        ["-y", ours.parent, "top.v"],
        [ours, unused],
    ):
        run_verilator("--lint-only", "-Wall", *map(str, files), folder=tmp_path)


def test_the_waivers_leave_real_faults_visible(exports, tmp_path):
    path = exports[NARROW, "modulator"]
    fault = "wire [1:0] cut = s_axis_chips_tdata;\nendmodule"
    (tmp_path / path.name).write_text(path.read_text().replace("endmodule", fault, 1))
    with pytest.raises(MetamuxError, match="Exiting due to 1 warning"):
        lint(tmp_path / path.name)


def test_module_names_are_plain_and_all_differ(exports):
    text = "".join(path.read_text() for path in exports.values())
    names = re.findall(r"^module (.*?)\(", text, re.MULTILINE)
    assert len(set(names)) == len(names) > 50
    assert all(re.fullmatch(r"metamux_k\d+_\w+", name) for name in names)


def test_no_file_holds_a_path_or_a_block_that_never_runs(exports):
    for path in exports.values():
        assert not re.findall(r"\w/\w+/|\.py\b|always @\*\n", path.read_text())


def test_no_register_starts_unknown_in_a_four_state_simulator(exports):
    text = exports[SMALL, "modem"].read_text()
    for module in text.split("endmodule"):
        clocked = set(re.findall(r"^ +(\S+) +<= ", module, re.MULTILINE))
        unset = set(re.findall(r"^  reg [^=\n]*?(\S+) ?;$", module, re.MULTILINE))
        assert clocked & unset == set(re.findall(r"initial (\S+) = 0;", module))
    assert "initial _0_ = 0;" in text


def test_ports_have_their_conventional_names(exports):
    ports = re.search(r"^module \w+\((.*?)\)", exports[SMALL, "decoder"].read_text(), re.M)[1]
    assert set(ports.split(", ")) == {
        *("aclk", "aresetn", "overlap", "frame_chips", "m_axis_chips_tlast"),
        *(
            f"{stream}_{signal}"
            for stream in ("s_axis_samples", "s_axis_taps", "m_axis_chips")
            for signal in ("tdata", "tvalid", "tready")
        ),
    }


def test_one_export_loads_the_taps_of_another_over_axi(exports, tmp_path, monkeypatch):
    link = replace(NARROW, overlap=3, pulse=(1, -0.6, 0.2))
    _, words = export_verilog(link, out=tmp_path, blocks=["modulator"])
    chips = np.random.default_rng(0).integers(0, 2, (40, 2), np.uint8)
    job = {
        "overlap": link.overlap,
        "taps": words.read_text().splitlines()[1:],
        "chips": (chips @ [1, 2] | 0xA0).tolist(),  # spare bits must be ignored
        "samples": modulate(link, chips).tolist(),
    }
    path = exports[NARROW, "modulator"]
    monkeypatch.syspath_prepend(Path(__file__).parent)
    (outcome,) = run_cocotb(path.read_text().replace(path.stem, "dut"), "axi_stream_bench", job)
    assert outcome.failure is None


def test_by_default_all_blocks_that_can_carry_the_link_are_chosen():
    assert chosen_blocks(SMALL, None, list(BLOCKS)) == list(BLOCKS)
    assert chosen_blocks(NARROW, None, list(BLOCKS)) == ["modulator", "decoder"]


def test_files_are_replaced_only_on_request(tmp_path, capsys):
    command = ["verilog", "-o", str(tmp_path), "--overlap", "3", "--blocks", "modulator"]
    command += ["--prefix", "mine"]
    assert main(command) == 0
    first = (tmp_path / "mine_modulator.v").read_text()
    assert main([*command, "--pulse", "rect"]) == 1
    assert "give --overwrite" in capsys.readouterr().err
    assert (tmp_path / "mine_modulator.v").read_text() == first
    assert main([*command, "--pulse", "rect", "--overwrite"]) == 0
    assert "pulse = rect" in (tmp_path / "mine_modulator.v").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--prefix", "a;b"], "a module's name must be"),
        (["--prefix", "../up"], "a module's name must be"),
        (["--prefix", "x" * 60], "a module's name must be"),
        (["--blocks", "decoder", "mixer"], "not 'mixer'"),
        (["--blocks", "modem", "--overlap", "200"], "overlap of 192 or less"),
        (["--decoder", "viterbi", "--overlap", "3"], "floating point only"),
        (["--particles", "64"], "particles must be 32 or less"),
        (["--blocks", "transmitter", "--interrupt"], "only the receiver and the modem"),
        (["--blocks", "decoder", "--equalized"], "the modem have equalized samples"),
    ],
)
def test_impossible_settings_get_one_line_and_no_files(flags, message, tmp_path, capsys):
    assert main(["verilog", "--out", str(tmp_path / "out"), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.glob("out/*"))


def test_the_equalized_stream_is_added_on_request(exports, tmp_path):
    (path,) = export_verilog(SMALL, out=tmp_path, blocks=["receiver"], equalized=True)
    assert "m_axis_rx_equalized_tdata[31:16] data[1], signed" in path.read_text()
    assert "rx_equalized" not in exports[SMALL, "modem"].read_text()
