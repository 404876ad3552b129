"""The cocotb regression, on a user's own link or on the files that were written for it."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from functools import partial
from importlib.metadata import version

from metamux_hdl.export.blocks import BLOCKS, checked_blocks, chosen_blocks
from metamux_models.errors import require_range
from metamux_models.settings import Link
from metamux_sim.bench.launch import Outcome
from metamux_sim.regression.exported import run_export
from metamux_sim.regression.suites import SUITES, junit, run_suite

from ..lib import progress as display
from ..lib.files import PathLike, require_writable, write_text
from .exports import find_exports
from .tools import simulation_versions

_Runs = dict[str, tuple[Link, Callable[..., list[Outcome]]]]


def run_regression(
    link: Link | None = None,
    *,
    rtl: PathLike | None = None,
    simulator: str = "verilator",
    blocks: Iterable[str] | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, list[Outcome]]:
    """Each block's tests, each with its `name` and a `failure` that is None if it passed.

    rtl: a folder or a file from `export_verilog`, to test as it is, through its AXI ports. Each
        file names its link, so `link` only chooses among several.
    simulator: "verilator" or "icarus".
    blocks: of "modulator", "decoder", "chain", "transmitter" and "receiver"; with `rtl`, "modem" in
        place of "chain". The default is all that the link allows, or that are there.
    out: a file for the results as JUnit XML.
    """
    runs = _of_link(link or Link(), blocks) if rtl is None else _of_files(rtl, link, blocks)
    require_range("seed", seed, 0, 2**63 - 1)
    versions = {name: version(name) for name in ("metamux", "amaranth", "cocotb")}
    versions |= simulation_versions(simulator)
    if out is not None:
        require_writable(out, overwrite)
    results = {}
    with display.progress("Building and testing", len(runs), show=progress) as report:
        for done, (name, (_, run)) in enumerate(runs.items()):
            report(done, name)
            results[name] = run(seed=seed, simulator=simulator)
    if out is not None:
        properties = {name: asdict(runs[name][0]) | {"seed": seed} | versions for name in runs}
        write_text(out, junit(results, properties), overwrite)
    return results


def _of_link(link: Link, blocks: Iterable[str] | None) -> _Runs:
    chosen = chosen_blocks(link, blocks, list(SUITES))
    return {block: (link, partial(run_suite, link, block)) for block in chosen}


def _of_files(rtl: PathLike, link: Link | None, blocks: Iterable[str] | None) -> _Runs:
    """Named by block, or by file where the folder holds several of a kind."""
    exports = find_exports(rtl, link, checked_blocks(blocks, list(BLOCKS)) if blocks else None)
    is_plain = len({each.block for each in exports}) == len(exports)
    return {
        each.block if is_plain else each.path.stem: (each.link, partial(run_export, each))
        for each in exports
    }
