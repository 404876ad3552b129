"""Synthesis with Yosys, and what the result occupies."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

from .toolchain import run_tool

NETLIST = "netlist.json"
_CELLS = "cells.json"
_READERS = {".v": "read_verilog", ".il": "read_rtlil"}

# Wide LUTs buy a little speed with much area. The final step, `check`, is slow and renames nets.
_OPTIONS = "-top top -nowidelut -run :check"
_WRITE = f"blackbox =A:whitebox; write_json {NETLIST}"
_SCRIPTS = {
    "ecp5": f"synth_ecp5 {_OPTIONS}; {_WRITE}",
    "xc7": f"synth_xilinx {_OPTIONS} -family xc7 -flatten -noiopad -abc9; {_WRITE}",
}

# What one cell takes of each resource. A LUT counts whether it holds logic, carry or memory.
_COSTS: dict[str, dict[str, dict[str, float]]] = {
    "ecp5": {
        "luts": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        "flip_flops": {"TRELLIS_FF": 1},
        "dsps": {"MULT18X18D": 1},
        "block_rams": {"DP16KD|PDPW16KD": 1},
    },
    "xc7": {
        "luts": {
            "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": 1,
            "RAM(32|64)X1D|RAM128X1S": 2,
            "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        "flip_flops": {"FD[RSCP]E": 1},
        "dsps": {"DSP48E1": 1},
        "block_rams": {"RAMB36E1": 1, "RAMB18E1": 0.5},
    },
}


@dataclass(frozen=True)
class Resources:
    """Block RAMs are of 18 kbit on an ECP5 and 36 kbit on a 7-series part, rounded up."""

    luts: int
    flip_flops: int
    dsps: int
    block_rams: int

    def __str__(self) -> str:
        return (
            f"{self.luts} LUTs, {self.flip_flops} flip-flops, "
            f"{self.dsps} DSPs, {self.block_rams} block RAMs"
        )


def script(family: str, *sources: str) -> str:
    reads = (f"{_READERS[Path(source).suffix]} {source}" for source in sources)
    return "; ".join([*reads, _SCRIPTS[family], f"tee -q -o {_CELLS} stat -json"])


def run_synthesis(folder: Path, family: str, *sources: str) -> None:
    """Synthesize the module `top`. Yosys reads RTLIL in seconds where Verilog takes minutes."""
    run_tool("yosys", ["-p", script(family, *sources)], folder)


def read_resources(folder: Path, family: str) -> Resources:
    cells = json.loads((folder / _CELLS).read_text())["design"]["num_cells_by_type"]

    def total(costs: dict[str, float]) -> int:
        return math.ceil(
            sum(
                cost * count
                for pattern, cost in costs.items()
                for cell, count in cells.items()
                if re.fullmatch(pattern, cell)
            )
        )

    return Resources(**{name: total(costs) for name, costs in _COSTS[family].items()})
