"""Running Vivado on a project that Amaranth wrote."""

import os
import re
import shutil
from pathlib import Path

from metamux_models.errors import MetamuxError

from .routing import Timing
from .toolchain import run_logged

_REPORT = "top_timing.rpt"


def has_vivado() -> bool:
    """Amaranth's script finds it through either variable, or on the path."""
    return bool(
        os.environ.get("AMARANTH_ENV_VIVADO") or shutil.which(os.getenv("VIVADO", "vivado"))
    )


def run_vivado(folder: Path, clock_mhz: int) -> tuple[Timing, str]:
    """The timing after routing, and Vivado's version."""
    run_logged(["bash", "build_top.sh"], folder / "vivado.log")
    report = (folder / _REPORT).read_text(errors="replace")
    # The design's summary is the first such table: setup slack, three numbers, then hold slack.
    row = re.search(r"WNS\(ns\).*\n[ -]+\n *(-?[\d.]+)(?: +\S+){3} +(-?[\d.]+)", report)
    if not row:
        raise MetamuxError(f"cannot find the timing summary in Vivado's {folder / _REPORT}")
    setup_ns, hold_ns = map(float, row.groups())
    if hold_ns < 0:
        raise MetamuxError(f"a hold time is missed by {-hold_ns} ns: see {folder / _REPORT}")
    version = re.search(r"Vivado v\.?(\S+)", report)
    timing = Timing(1000 / (1000 / clock_mhz - setup_ns), f"See {_REPORT}.")
    return timing, version[1] if version else "unknown"
