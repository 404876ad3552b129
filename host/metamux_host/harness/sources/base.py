"""The interface between the harness and whatever sends frames and counts their errors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..counts import Counts
from ..sweep import EBN0_LIMITS_DB, Sweep

# A lost path costs up to a few K bits. With less than this, benchmarks/intervals.py falls short.
BURST_PER_OVERLAP = 2
KEPT_FAILURES = 10  # a point's blocks are saved until it has this many frame errors


@dataclass(frozen=True)
class Job:
    """One block of frames: the `index`th at its Eb/N0."""

    seed: int
    ebn0_db: float
    index: int
    frames: int

    def rng(self) -> np.random.Generator:
        """Randomness that is this block's own, whichever sweep it is in and wherever it runs."""
        point = round(1e6 * (self.ebn0_db - EBN0_LIMITS_DB[0]))
        key = np.random.SeedSequence(self.seed, spawn_key=(point, self.index))
        return np.random.Generator(np.random.PCG64(key))


class Source(ABC):
    """Blocks of frames, with their error counts.

    A subclass takes the sweep, and its own options as keyword arguments. It refuses impossible
    settings there, and leaves slow work and devices to `open`.

    parallel: `measure` depends on the job alone, and works on an unopened, pickled copy.
    incidental: options that may differ when a run is resumed, such as a port's name.
    keeps_failed: set before `open` if `save_failed` may be called.
    frame_bits: information bits in a frame.
    block_frames: frames in a job. A run is stopped and saved between jobs, so keep them short.
    burst: bit errors that the interval allows for in a failure that the run has not met.
    """

    parallel = False
    incidental: tuple[str, ...] = ()
    keeps_failed = False
    frame_bits: int
    block_frames: int
    burst: float

    def __init__(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self.burst = BURST_PER_OVERLAP * sweep.link.overlap

    def open(self) -> None:  # noqa: B027
        """Get ready. It may still change `frame_bits` and `block_frames`."""

    def close(self) -> None:  # noqa: B027
        """Let go of any device. It is called however the run ends, even if `open` failed."""

    @abstractmethod
    def measure(self, job: Job) -> Counts:
        """Run `job.frames` frames; a device may run some more or fewer."""

    def details(self) -> dict[str, Any]:
        """Facts for the result, once open: `overhead` and `net_bits_per_chip` where they apply."""
        return {}

    def likely_cause(self, ebn0_db: float, coding_gain_db: float = 0) -> str | None:
        """Why frames fail at this Eb/N0, measured from another burst, if the source can tell."""
        return None

    def save_failed(self, job: Job, stem: Path) -> None:
        """Save what went wrong in the job just counted, in files whose names start with `stem`."""
        raise NotImplementedError
