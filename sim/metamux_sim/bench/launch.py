"""Runs a module of cocotb tests on some Verilog, in Verilator or Icarus, and reads the verdicts."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from cocotb_tools.config import lib_entry, pygpi_entry_point
from find_libpython import find_libpython

from metamux_models.errors import MetamuxError

from ..build import TOP, cocotb_program, icarus_program
from ..simulators import find_simulator


@dataclass(frozen=True)
class Outcome:
    name: str
    seconds: float
    failure: str | None


def run_cocotb(
    verilog: str, module: str, job: object, *, top: str = TOP, simulator: str = "verilator"
) -> list[Outcome]:
    """The tests find `job` in the file job.json. cocotb's own runner would build anew each time."""
    tool, libpython = find_simulator(simulator), find_libpython()
    if libpython is None:
        raise MetamuxError("cocotb needs a Python with a shared libpython, and this one has none")
    environment = {name: value for name, value in os.environ.items() if "COCOTB_" not in name} | {
        "GPI_USERS": f"{libpython};{pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
        "COCOTB_REWRITE_ASSERTION_FILES": "",
    }
    if simulator == "verilator":
        command = [str(cocotb_program(verilog, top))]
    else:
        vvp = Path(tool.origin).resolve().with_name("vvp")
        command = [str(vvp), "-m", lib_entry("vpi", "icarus"), str(icarus_program(verilog, top))]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        run = subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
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
