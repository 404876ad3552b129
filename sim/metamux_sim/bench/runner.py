"""Runs cases through the exported Verilog under cocotb, and reads the verdicts."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from amaranth.lib import wiring
from cocotb_tools.config import pygpi_entry_point
from find_libpython import find_libpython

from metamux_models.errors import MetamuxError

from ..build import TOP, cocotb_program
from ..dut import Dut, Port
from ..payloads import Payloads, given_fields, pack

SCENARIOS = ("clean", "gaps", "stalls", "reset", "reset_stalled")


@dataclass(frozen=True)
class Case:
    """What goes into a component after a reset, and all that must come out.

    feed, expect: payloads by stream. Fields and streams left out of `expect` are not compared.
    inputs: values of plain inputs. The others keep their `init`.
    setup: payloads sent first, such as tables. They are not sent again after a reset in mid-frame.
        What a reset does not clear is still there for the next case.
    scenarios: "clean" runs at full rate. "gaps" pauses the inputs. "stalls" pauses the outputs, and
        is not ready before it sees valid. "reset" has gaps and stalls, resets half way, and starts
        again. "reset_stalled" resets while the outputs are backed up.
    patience: cycles without any transfer after which the component counts as stuck.
    linger: cycles to wait after `setup`, and to watch for surplus output at the end.
    """

    feed: Mapping[str, Payloads]
    expect: Mapping[str, Payloads]
    inputs: Mapping[str, int] = field(default_factory=dict)
    setup: Mapping[str, Payloads] = field(default_factory=dict)
    name: str = "case"
    scenarios: Sequence[str] = SCENARIOS
    patience: int = 20_000
    linger: int = 100


@dataclass(frozen=True)
class Outcome:
    name: str
    seconds: float
    failure: str | None


def check(design: wiring.Component | Dut, *cases: Case, seed: int = 0) -> None:
    """`run_cases` for pytest: any failure is an AssertionError that names it."""
    outcomes = run_cases(design, *cases, seed=seed)
    if failures := [f"{each.name}: {each.failure}" for each in outcomes if each.failure]:
        raise AssertionError("\n".join(failures))


def run_cases(design: wiring.Component | Dut, *cases: Case, seed: int = 0) -> list[Outcome]:
    """One outcome for each scenario of each case."""
    dut = Dut.of(design)
    names = [f"{case.name}/{scenario}" for case in cases for scenario in case.scenarios]
    if not names:
        raise MetamuxError("the bench was given nothing to run")
    job = {
        "seed": seed,
        "pins": dut.pins,
        "streams": {name: port.is_input for name, port in dut.streams.items()},
        "cases": [_encode_case(dut, case) for case in cases],
    }
    results = run_cocotb(dut.verilog, f"{__package__}.scenarios", job)
    if len(results) != len(names):
        raise MetamuxError(f"cocotb ran {len(results)} of {len(names)} tests")
    return [
        Outcome(name, result.seconds, result.failure)
        for name, result in zip(names, results, strict=True)
    ]


def run_cocotb(verilog: str, module: str, job: object) -> list[Outcome]:
    """Run a module of cocotb tests, which finds `job` in the file job.json."""
    libpython = find_libpython()
    if libpython is None:
        raise MetamuxError("cocotb needs a Python with a shared libpython, and this one has none")
    environment = {name: value for name, value in os.environ.items() if "COCOTB_" not in name} | {
        "GPI_USERS": f"{libpython};{pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "COCOTB_TOPLEVEL": TOP,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }
    program = cocotb_program(verilog)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        run = subprocess.run([program], cwd=folder, env=environment, capture_output=True, text=True)
        # The exit status says nothing of the tests; only the results file does.
        results = Path(folder, "results.xml")
        tests = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if run.returncode or not tests:
        log = (run.stdout + run.stderr)[-4000:]
        raise MetamuxError(
            f"cocotb ran {len(tests)} tests and exited with {run.returncode}:\n{log}"
        )
    return [_outcome(test) for test in tests]


def _outcome(test: ElementTree.Element) -> Outcome:
    verdicts = [each for each in test if each.tag in ("failure", "error", "skipped")]
    failure = (verdicts[0].get("message") or verdicts[0].tag) if verdicts else None
    return Outcome(test.attrib["name"], float(test.attrib["time"]), failure)


def _encode_case(dut: Dut, case: Case) -> dict[str, Any]:
    def encode_inputs(streams: Mapping[str, Payloads]) -> dict[str, list[int]]:
        return {
            name: _integers(dut.stream(name, is_input=True), payloads)
            for name, payloads in streams.items()
        }

    expect = {}
    for name, payloads in case.expect.items():
        port = dut.stream(name, is_input=False)
        compared = [(each.name, *each[1:]) for each in given_fields(port.shape, payloads)]
        expect[name] = {"payloads": _integers(port, payloads), "fields": compared}
    if not any(stream["fields"] for stream in expect.values()):
        raise ValueError(f"case {case.name!r} compares nothing")
    inputs = {name: port.init for name, port in dut.plain.items() if port.is_input}
    return {
        "feed": encode_inputs(case.feed),
        "setup": encode_inputs(case.setup),
        "expect": expect,
        "inputs": {
            name: dut.plain[name].bits(value) for name, value in {**inputs, **case.inputs}.items()
        },
        "scenarios": list(case.scenarios),
        "patience": case.patience,
        "linger": case.linger,
    }


def _integers(port: Port, payloads: Payloads) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in pack(port.shape, payloads)]
