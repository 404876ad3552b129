"""The cocotb regression, on a user's own link."""

from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import version

from metamux_hdl.export.blocks import chosen_blocks
from metamux_models.errors import require_range
from metamux_models.settings import Link
from metamux_sim.bench.runner import Outcome
from metamux_sim.regression.suites import SUITES, junit, run_suite

from ..lib import progress as display
from ..lib.files import PathLike, require_writable, write_text
from .tools import simulation_versions


def run_regression(
    link: Link,
    *,
    blocks: Iterable[str] | None = None,
    seed: int = 1,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> dict[str, list[Outcome]]:
    """Each block's tests, each with its `name` and a `failure` that is None if it passed.

    blocks: of "modulator", "decoder", "chain", "transmitter" and "receiver". The default is all
        that the link allows.
    out: a file for the results as JUnit XML.
    """
    blocks = chosen_blocks(link, blocks, list(SUITES))
    require_range("seed", seed, 0, 2**63 - 1)
    if out is not None:
        require_writable(out, overwrite)
    results = {}
    with display.progress("Building and testing", len(blocks), show=progress) as report:
        for done, block in enumerate(blocks):
            report(done, block)
            results[block] = run_suite(link, block, seed)
    if out is not None:
        versions = {name: version(name) for name in ("metamux", "amaranth", "cocotb")}
        versions |= simulation_versions()
        write_text(out, junit(results, {**asdict(link), "seed": seed, **versions}), overwrite)
    return results
