"""Proofs by induction, for all inputs and all time, on the exported Verilog."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.hdl import Shape

from links import SMALL
from metamux_boards.toolchain import run_tool
from metamux_hdl.control.axi_lite import AxiLite
from metamux_hdl.control.register_file import RegisterFile
from metamux_hdl.export.blocks import BLOCKS
from metamux_hdl.lib.pipeline import Queue
from metamux_models.control.registers import ANSWER_CYCLES, GROUPS
from metamux_models.errors import MetamuxError
from metamux_models.settings import Link
from metamux_sim.dut import Dut

UNPROVEN = "proof did fail"


def prove(folder, dut, rules):
    """Add `rules`, lines of Verilog, to the design's top module, and prove their assertions."""
    text = dut.verilog.replace("endmodule", "\n".join([*rules, "endmodule"]), 1)
    (folder / "dut.v").write_text(text)
    files = [Path(shutil.copy(path, folder)).name for path in Path(__file__).parent.glob("*.sv")]
    script = f"""
        read_verilog -formal {" ".join(files)}; read_verilog -noautowire -nomeminit -nomem2reg dut.v
        hierarchy -top dut; proc -norom; flatten
        # Memories and multipliers may give any value, which only makes a proof harder.
        cutpoint t:$memrd* t:$mul; delete t:$memwr* t:$meminit*; opt_clean
        # Within a cycle, no valid depends on a ready.
        select -assert-none i:*ready %coe* o:*valid %i
        select -assert-min 2 t:$check; async2sync; chformal -lower
        sat -tempinduct -maxsteps 3 -set-assumes -prove-asserts -verify
    """
    (folder / "proof.ys").write_text(script)
    run_tool("yosys", ["proof.ys"], folder)
    assert "Induction step proven: SUCCESS!" in (folder / "yosys.log").read_text()


def stream_rules(dut):
    return [
        f"stream_rules #({Shape.cast(port.shape).width}) {name}_rules "
        f"(clk, rst, {name}__valid, {name}__ready, {name}__payload);"
        for name, port in dut.streams.items()
        if not port.is_input
    ]


def bus_rules(limit):
    ports = "clk, rst, bus__read, bus__write, bus__done, decoding, pending, waited"
    return [f"register_bus_rules #({limit}) rules ({ports});"]


def axi_lite_rules(dut):
    ports = [f".{pin.rpartition('__')[2]}({pin})" for pin in [*dut.pins, "fsm_state", "is_write"]]
    unused = re.compile("addr|prot|strb|error|wdata|_data")
    return [f"axi_lite_rules rules ({', '.join(p for p in ports if not unused.search(p))});"]


def mutant(dut, old, new):
    assert old in dut.verilog
    return replace(dut, verilog=dut.verilog.replace(old, new))


@pytest.mark.parametrize(
    ("block", "link"),
    [
        *((block, SMALL) for block in ("modulator", "decoder", "transmitter")),
        pytest.param("receiver", SMALL, marks=pytest.mark.slow),
        ("decoder", Link(overlap=5, decoder="sir", particles=8)),
    ],
)
def test_outputs_keep_the_stream_rules(tmp_path, block, link):
    dut = Dut.built(BLOCKS[block].build, link)
    prove(tmp_path, dut, stream_rules(dut))


def test_a_queue_that_ignores_ready_is_not_proven(tmp_path):
    dut = Dut.built(Queue, 8, 4)
    prove(tmp_path, dut, stream_rules(dut))
    with pytest.raises(MetamuxError, match=UNPROVEN):
        prove(tmp_path, mutant(dut, "= output__ready |", "= 1'b1 |"), stream_rules(dut))


def test_the_register_bus_always_answers(tmp_path):
    dut = Dut.of(RegisterFile(GROUPS, {}, {"overlap": range(1, 17)}))
    prove(tmp_path, dut, bus_rules(ANSWER_CYCLES))
    with pytest.raises(MetamuxError, match=UNPROVEN):
        prove(tmp_path, dut, bus_rules(ANSWER_CYCLES - 1))


def test_the_axi_lite_port_always_answers(tmp_path):
    dut = Dut.built(AxiLite)
    prove(tmp_path, dut, axi_lite_rules(dut))
    with pytest.raises(MetamuxError, match=UNPROVEN):
        prove(tmp_path, mutant(dut, "if (bus__done)", "if (1'b0)"), axi_lite_rules(dut))
