"""Area and speed of one component, with no board around it. Results are cached by content."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from amaranth.hdl import Cat, ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth_boards.ecpix5 import ECPIX585Platform

from metamux_hdl.export.cache import cached
from metamux_hdl.export.verilog import flat_ports, to_rtlil

from .routing import Timing, nextpnr_arguments, read_timing
from .synthesis import NETLIST, Resources, read_resources, run_synthesis, script
from .toolchain import run_tool, tool_version


@dataclass(frozen=True)
class Routed:
    """`resources` include the harness: a flip-flop an input bit, two and a LUT an output bit."""

    resources: Resources
    timing: Timing
    folder: Path

    def __str__(self) -> str:
        return f"{self.timing.fmax_mhz:.1f} MHz, {self.resources}\n{self.timing.critical_path}"


def synthesize(component: wiring.Component, family: str = "ecp5") -> Resources:
    """Yosys's resource counts for the family "ecp5" or "xc7"."""
    return read_resources(synthesized(to_rtlil(component, "top"), family, "top.il"), family)


def place_and_route(component: wiring.Component, mhz: float = 100, seed: int = 1) -> Routed:
    """Route for `mhz` on the ECPIX-5's part: an LFE5UM5G-85F of speed grade 8."""
    netlist = synthesized(to_rtlil(_Harness(component), "top"), "ecp5", "top.il")
    arguments = nextpnr_arguments(ECPIX585Platform, mhz, seed)

    def route(folder: Path) -> None:
        shutil.copy(netlist / NETLIST, folder)
        run_tool("nextpnr-ecp5", arguments, folder)
        (folder / NETLIST).unlink()

    folder = cached("routing", [tool_version("nextpnr-ecp5"), *arguments, netlist.name], route)
    return Routed(read_resources(netlist, "ecp5"), read_timing(folder), folder)


def synthesized(source: str, family: str, file: str = "top.v") -> Path:
    """The folder in which the module `top` of this Verilog or RTLIL was synthesized."""

    def make(folder: Path) -> None:
        (folder / file).write_text(source)
        run_synthesis(folder, family, file)

    return cached("synthesis", [tool_version("yosys"), script(family, file), source], make)


class _Harness(wiring.Component):
    """Puts a register on every port, and ties each to a pin so that no logic is trimmed away."""

    clk: In(1)
    serial_in: In(1)
    serial_out: Out(1)

    def __init__(self, component: wiring.Component) -> None:
        self._component = component
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ports: dict[wiring.Flow, list[Signal]] = {In: [], Out: []}
        for member, port in flat_ports(self._component).values():
            ports[member.flow].append(port)
        m.domains.sync = domain = ClockDomain()
        m.submodules.dut = self._component
        inputs, outputs = Cat(domain.rst, *ports[In]), Cat(*ports[Out])

        shifted = Signal(len(inputs), reset_less=True)
        captured = Signal(len(outputs), reset_less=True)
        folded = Signal(len(outputs), reset_less=True)
        m.d.sync += [
            shifted.eq(Cat(self.serial_in, shifted)),
            captured.eq(outputs),
            folded.eq(captured ^ (folded << 1)),
        ]
        m.d.comb += [domain.clk.eq(self.clk), inputs.eq(shifted), self.serial_out.eq(folded[-1])]
        return m
