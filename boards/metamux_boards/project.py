"""From a board and a link to a bitstream, one step at a time, in one folder."""

import subprocess
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from amaranth.build.run import LocalBuildProducts

from metamux_hdl.export.verilog import to_rtlil, to_verilog
from metamux_hdl.station import Station
from metamux_models.errors import MetamuxError, require_range
from metamux_models.settings import Link

from .catalog import find_board
from .pll import Pll, find_ratios
from .routing import Timing, nextpnr_arguments, read_timing
from .synthesis import Resources, read_resources, run_synthesis
from .toolchain import run_tool, tool_version
from .top import STATION, Top
from .vivado import has_vivado, run_vivado

BITSTREAM = "top.bit"
CRITICAL_PATH = "critical_path.txt"


class Project:
    """Call `write`, `synthesize`, `route` and, if wanted, `program`. Logs stay in the folder.

    tools: the versions of those that have run.
    """

    def __init__(self, board: str, link: Link, folder: Path, clock_mhz: int | None = None) -> None:
        self.board, self.link, self.folder = find_board(board), link, folder
        wanted_mhz = self.board.clock_mhz if clock_mhz is None else clock_mhz
        self.clock_mhz = require_range("clock_mhz", wanted_mhz, 10, 400)
        self.can_route = self.board.family == "ecp5" or has_vivado()
        self.tools = {"amaranth": version("amaranth")}
        self._platform = self.board.platform()
        self._reference_mhz = round(self._platform.default_clk_frequency / 1e6)
        self._ratios = find_ratios(self.board.family, self._reference_mhz, self.clock_mhz)

    def write(self) -> None:
        """Sources, constraints, and Amaranth's script that builds them with the vendor's tools."""
        (self.folder / BITSTREAM).unlink(missing_ok=True)
        station = Station(self.link, self.clock_mhz)
        if self.board.family == "ecp5":
            self._platform.add_file(f"{STATION}.il", to_rtlil(station, STATION))
        else:
            self._platform.add_file(f"{STATION}.v", to_verilog(station, STATION))
        top = Top(Pll(self.board.family, self._reference_mhz, self._ratios))
        self._platform.prepare(top, emit_src=False).extract(self.folder)

    def synthesize(self) -> Resources:
        """Yosys's counts, whatever the family. It is an error if they exceed the part's."""
        family = self.board.family
        suffix = ".il" if family == "ecp5" else ".v"
        run_synthesis(self.folder, family, STATION + suffix, "top" + suffix)
        self.tools["yosys"] = tool_version("yosys")
        used = read_resources(self.folder, family)
        for name, available in asdict(self.board.capacity).items():
            if getattr(used, name) > available:
                raise MetamuxError(
                    f"the design needs {getattr(used, name)} {name}, but the {self.board.part} "
                    f"has {available}: lower --lanes, --particles or --max-overlap"
                )
        return used

    def route(self, seed: int = 1) -> Timing:
        """Leaves a bitstream only if the clock is met."""
        try:
            timing = self._route_ecp5(seed) if self.board.family == "ecp5" else self._route_xc7()
            (self.folder / CRITICAL_PATH).write_text(timing.critical_path + "\n")
            if timing.fmax_mhz < self.clock_mhz:
                raise MetamuxError(
                    f"timing is not met: {timing.fmax_mhz:.1f} MHz, for a clock of "
                    f"{self.clock_mhz}. Lower --clock-mhz, or see {self.folder / CRITICAL_PATH}"
                )
            if self.board.family == "ecp5":
                run_tool("ecppack", ["--compress", "top.config", BITSTREAM], self.folder)
        except BaseException:
            for image in (BITSTREAM, "top.bin"):  # Vivado writes them whatever the timing
                (self.folder / image).unlink(missing_ok=True)
            raise
        return timing

    def program(self) -> None:
        """Load the bitstream into the FPGA, until its power is cut."""
        try:
            self._platform.toolchain_program(LocalBuildProducts(self.folder), "top")
        except FileNotFoundError as error:
            raise MetamuxError(f"cannot program the board: {error.filename} is missing") from None
        except subprocess.CalledProcessError as error:
            raise MetamuxError(f"cannot program the board: {error.cmd[0]} failed") from None

    def _route_ecp5(self, seed: int) -> Timing:
        arguments = nextpnr_arguments(self._platform, self.clock_mhz, seed)
        arguments += ["--lpf", "top.lpf", "--textcfg", "top.config"]
        # The default placer strands multipliers far from their registers once most are in use,
        # and the default router can stall on a part so full.
        if 2 * read_resources(self.folder, "ecp5").dsps > self.board.capacity.dsps:
            arguments += ["--placer", "static", "--router", "router2"]
        run_tool("nextpnr-ecp5", arguments, self.folder)
        self.tools["nextpnr-ecp5"] = tool_version("nextpnr-ecp5")
        return read_timing(self.folder)

    def _route_xc7(self) -> Timing:
        timing, self.tools["vivado"] = run_vivado(self.folder, self.clock_mhz)
        return timing
