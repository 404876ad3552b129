"""Which programs turn a link into Verilog, and simulate it."""

from metamux_hdl.export.yosys import find_yosys
from metamux_models.lib.tools import Tool
from metamux_sim.simulators import find_simulator


def simulation_tools(simulator: str = "verilator") -> dict[str, Tool]:
    return {simulator: find_simulator(simulator), "yosys": find_yosys()}


def simulation_versions(simulator: str = "verilator") -> dict[str, str]:
    return {name: tool.version for name, tool in simulation_tools(simulator).items()}
