"""How often the 95% interval of `metamux ber` holds the true BER, with this link's own bursts.

    python benchmarks/intervals.py [BURSTS.json]

It counts the bit errors in each of many frames of the golden model, and takes those frames as
the truth. Frames are independent, so drawing from them simulates a run of any length. The file,
if named, keeps the counts; tests/host/samples/bursts.json is one.
"""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from metamux_host import Channel, Link
from metamux_host.harness.counts import Counts
from metamux_host.harness.interval import ber_interval
from metamux_host.harness.sources.base import BURST_PER_OVERLAP, Job
from metamux_host.harness.sources.simulated import IdealSource
from metamux_host.harness.sweep import Sweep

CASES = {
    "best, 38 dB": (Link(), 38, 3000),
    "best, 39 dB": (Link(), 39, 10_000),
    "best, 4 particles, no look-ahead, 40.5 dB": (Link(particles=4, lookahead=1), 40.5, 10_000),
}
FRAME_BITS = 2 * Sweep.frame_chips
BURST = BURST_PER_OVERLAP * Link().overlap
RUNS = 2000


def measure_bursts(link: Link, ebn0_db: float, frames: int) -> list[tuple[int, int]]:
    """Pairs of a number of bit errors and the frames that had it, from 0 errors up."""
    source = IdealSource(Sweep(link, Channel(), (ebn0_db,)))
    trials = source.trials(Job(Sweep.seed, ebn0_db, 0, frames))
    return sorted(Counter(trial.run(source.backend)[1].bit_errors for trial in trials).items())


def simulated_runs(bursts: list[tuple[int, int]], frame_errors: int) -> Iterator[Counts]:
    """Runs that stop at so many frame errors."""
    sizes, frames = np.array(bursts[1:]).T
    rng = np.random.default_rng(1)
    for _ in range(RUNS):
        failed = rng.choice(sizes, frame_errors, p=frames / frames.sum())
        clean = rng.negative_binomial(frame_errors, frames.sum() / (frames.sum() + bursts[0][1]))
        yield Counts.of_frames(failed, FRAME_BITS) + Counts(
            clean, clean * FRAME_BITS, squared_errors=0
        )


def coverage(bursts: list[tuple[int, int]], frame_errors: int) -> tuple[float, float]:
    """That of our interval, and that of one which takes every wrong bit as independent."""
    sizes, frames = np.array(bursts).T
    true_ber = sizes @ frames / frames.sum() / FRAME_BITS
    covered = []
    for run in simulated_runs(bursts, frame_errors):
        bits_alone = Counts(run.bits, run.bits, run.bit_errors, squared_errors=run.bit_errors)
        intervals = ber_interval(run, BURST), ber_interval(bits_alone, 1)
        covered.append([low <= true_ber <= high for low, high in intervals])
    ours, naive = np.mean(covered, axis=0)
    return ours, naive


if __name__ == "__main__":
    path = Path(sys.argv[1]) if sys.argv[1:] else None
    if path and path.exists():
        measured = json.loads(path.read_text())
    else:
        measured = {name: measure_bursts(*case) for name, case in CASES.items()}
        if path:
            path.write_text(json.dumps(measured) + "\n")
    print("| Link | Largest burst | Stop at 10 frame errors | 100 | 1000 |\n|---|---|---|---|---|")
    for name, bursts in measured.items():
        cells = ["{:.1%} ({:.0%})".format(*coverage(bursts, stop)) for stop in (10, 100, 1000)]
        print(f"| {name} | {bursts[-1][0]} |", " | ".join(cells), "|")
