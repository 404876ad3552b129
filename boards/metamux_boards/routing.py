"""Place-and-route for the ECP5 with nextpnr, and the timing that it finds."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .synthesis import NETLIST

_REPORT = "timing.json"


@dataclass(frozen=True)
class Timing:
    """The highest clock after routing, and the path between registers that sets it."""

    fmax_mhz: float
    critical_path: str


def nextpnr_arguments(platform: Any, mhz: float, seed: int) -> list[str]:
    """A missed clock is left to the caller, who can then show the critical path."""
    family, size = platform.device.removeprefix("LFE5").removesuffix("F").lower().split("-")
    device = f"--{size}k" if family == "u" else f"--{family}-{size}k"
    package = "CABGA" + platform.package.removeprefix("BG")
    return [
        *(device, "--package", package, "--speed", platform.speed, "--json", NETLIST),
        *("--freq", f"{mhz:g}", "--seed", str(seed), "--report", _REPORT, "--timing-allow-fail"),
        "--detailed-timing-report",
    ]


def read_timing(folder: Path) -> Timing:
    report = json.loads((folder / _REPORT).read_text())
    clock, fmax = min(report["fmax"].items(), key=lambda item: item[1]["achieved"])
    (path,) = (
        entry["path"]
        for entry in report["critical_paths"]
        if entry["from"] == entry["to"] == f"posedge {clock}"
    )
    return Timing(fmax["achieved"], _describe(path))


def _describe(path: list[dict]) -> str:
    """One line for each net, leaving out the hops along a carry chain."""
    lines = ["  ns so far  logic   wire  tile       net"]
    elapsed = logic = 0.0
    for hop in path:
        elapsed += hop["delay"]
        if hop["type"] != "routing":
            logic += hop["delay"]
        elif hop["delay"]:
            tile = "{},{}".format(*hop["to"]["loc"])
            net = hop["net"] if not hop["net"].startswith("$") else "(unnamed)"
            lines.append(f"{elapsed:11.2f} {logic:6.2f} {hop['delay']:6.2f}  {tile:10} {net}")
            logic = 0.0
    lines.append(f"{elapsed:11.2f} {logic:6.2f}{'':20}into {path[-1]['to']['cell']}")
    return "\n".join(lines)
