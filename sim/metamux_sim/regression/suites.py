"""Running the cases of each block."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from metamux_hdl.export.blocks import BLOCKS
from metamux_models.settings import Link

from ..bench.launch import Outcome
from ..bench.runner import run_cases
from ..dut import Dut
from . import cases
from .chain import Chain

SUITES = {
    "modulator": cases.modulator_cases,
    "decoder": cases.decoder_cases,
    "chain": cases.chain_cases,
    "transmitter": cases.transmitter_cases,
    "receiver": cases.receiver_cases,
}


def run_suite(
    link: Link, block: str, seed: int = 1, dut: Dut | None = None, simulator: str = "verilator"
) -> list[Outcome]:
    """`dut` stands in for the block's own Verilog."""
    dut = dut or (Dut.of(Chain(link)) if block == "chain" else Dut.built(BLOCKS[block].build, link))
    chosen = SUITES[block](link, np.random.default_rng(seed), dut)
    return run_cases(dut, *chosen, seed=seed, simulator=simulator)


def junit(results: dict[str, list[Outcome]], properties: Mapping[str, Mapping[str, object]]) -> str:
    """The outcomes by block, in the XML that CI servers read."""
    root = Element("testsuites", name="metamux regress")
    for block, outcomes in results.items():
        suite = SubElement(
            root,
            "testsuite",
            name=block,
            tests=str(len(outcomes)),
            failures=str(sum(each.failure is not None for each in outcomes)),
            errors="0",
            time=f"{sum(each.seconds for each in outcomes):.3f}",
        )
        listed = SubElement(suite, "properties")
        for name, value in properties[block].items():
            SubElement(listed, "property", name=name, value=str(value))
        for each in outcomes:
            test = SubElement(suite, "testcase", classname=block, name=each.name)
            test.set("time", f"{each.seconds:.3f}")
            if each.failure is not None:
                SubElement(test, "failure", message=each.failure)
    indent(root)
    return tostring(root, encoding="unicode", xml_declaration=True) + "\n"
