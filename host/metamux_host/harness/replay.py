"""Running a saved failure again."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link

from ..devices.backends import Backend
from ..lib.files import PathLike, atomic_output
from .counts import Counts
from .trials import load_trial


@dataclass(frozen=True)
class Replay:
    """The outcome of a replay.

    origin: the run that saved it: seed, Eb/N0, block, backend and channel.
    wrong_bits: their places among the bits sent. On the ideal channel, chip n has 2n (I) and
        2n + 1 (Q). In frames, each byte's least significant bit comes first.
    """

    link: Link
    origin: dict[str, object]
    counts: Counts
    wrong_bits: Ints


def replay(
    path: PathLike,
    *,
    backend: str = "model",
    waveform: PathLike | None = None,
    overwrite: bool = False,
) -> Replay:
    """Decode the samples that `keep_failed` saved. On `rtl`, `waveform` names a VCD to write."""
    trial, origin = load_trial(path)
    with atomic_output(waveform, overwrite) if waveform else nullcontext() as draft:
        received, counts = trial.run(Backend(backend, trial.link, draft))
    wrong = received ^ trial.sent
    if trial.start is not None:
        wrong = np.unpackbits(wrong, bitorder="little")
    return Replay(trial.link, origin, counts, np.flatnonzero(wrong))
