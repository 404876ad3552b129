"""A board's bitstream, and the report of its speed and area."""

import json
import math
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from metamux_boards.project import BITSTREAM, Project
from metamux_models.errors import MetamuxError, require_range
from metamux_models.frame import air_chips, require_modem
from metamux_models.settings import Link
from metamux_sim.board import cycles_per_frame

from ..lib.files import PathLike, require_new, write_text
from ..lib.progress import progress as show_progress
from .tools import simulation_versions

REPORT = "report.json"
REPORT_VERSION = 1


def build_board(
    link: Link,
    *,
    board: str,
    out: PathLike,
    clock_mhz: int | None = None,
    seed: int = 1,
    program: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Build the whole modem for a board in the folder `out`, and return what report.json holds.

    A missed clock is an error, and leaves no bitstream and no report. A 7-series board without
    Vivado gets its project and Yosys's counts; then `fmax_mhz` and `bitstream` are None.
    """
    require_modem(link)
    require_range("seed", seed, 0, 2**31 - 1)
    project = Project(board, link, require_new(out, overwrite), clock_mhz)
    if program and not project.can_route:
        raise MetamuxError(f"there is no bitstream to program: {board} needs Vivado on the PATH")

    with show_progress(f"Building {board}", show=progress) as report_step:
        report_step(0, "1/4 writing Verilog")
        (project.folder / REPORT).unlink(missing_ok=True)
        project.write()
        report_step(0, "2/4 synthesizing")
        resources = project.synthesize()
        report_step(0, "3/4 counting cycles in simulation")
        rates = throughput(link, project.clock_mhz)
        report_step(0, "4/4 placing and routing")
        timing = project.route(seed) if project.can_route else None

    report = {
        "version": REPORT_VERSION,
        "board": board,
        "part": project.board.part,
        "link": asdict(link),
        "bitstream": BITSTREAM if timing else None,
        "timing": "met" if timing else "unchecked",
        "clock_mhz": project.clock_mhz,
        "fmax_mhz": math.floor(100 * timing.fmax_mhz) / 100 if timing else None,
        **rates,
        **asdict(resources),
        "seed": seed,
        "tools": {"metamux": version("metamux")} | simulation_versions() | project.tools,
    }
    write_text(project.folder / REPORT, json.dumps(report, indent=2) + "\n")
    if program:
        project.program()
    return report


def throughput(link: Link, clock_mhz: float) -> dict[str, float]:
    """Sustained, at 2 bits for each chip on the air, and net of pilots, header, CRC and silence."""
    cycles = cycles_per_frame(link)
    return {
        "cycles_per_chip": round(cycles / air_chips(link), 2),
        "mbit_per_s": round(clock_mhz * 2 * air_chips(link) / cycles, 2),
        "net_mbit_per_s": round(clock_mhz * 8 * link.frame_bytes / cycles, 2),
    }
