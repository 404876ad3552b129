"""Sources that send random frames through a simulated channel, on any simulated backend."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from metamux_models.channels.cable import through_cable
from metamux_models.channels.ideal import through_ideal
from metamux_models.errors import SettingsError

from ...devices.backends import Backend
from ...devices.soft_receivers import soft_receiver
from ..counts import Counts
from ..scoring import modem_rates
from ..sweep import Sweep
from ..trials import Trial, save_trial
from .base import KEPT_FAILURES, Job, Source
from .device import Arrival, Device

# These set which random numbers each frame gets: changing them changes every seed's counts.
_IDEAL_BLOCK_CHIPS = 1 << 16
_MAX_BLOCK_FRAMES = 256
_BURST_FRAMES = 4
_MODEM_BLOCK_FRAMES = 2 * _BURST_FRAMES
_DIAGNOSED_BURSTS = 8


class _SimulatedSource(Source):
    parallel = True

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self.backend = Backend(sweep.backend, sweep.link)

    @abstractmethod
    def trials(self, job: Job) -> Iterator[Trial]: ...

    def open(self) -> None:
        """Compile and build once, here, rather than in every worker."""
        self.measure(Job(self.sweep.seed, self.sweep.ebn0_db[0], index=0, frames=1))

    def measure(self, job: Job) -> Counts:
        return sum((trial.run(self.backend)[1] for trial in self.trials(job)), Counts())

    def save_failed(self, job: Job, stem: Path) -> None:
        # Running the job again is cheaper than having every worker send its samples back.
        origin = asdict(job) | {"backend": self.backend.name, "channel": asdict(self.sweep.channel)}
        failed = (trial for trial in self.trials(job) if trial.run(self.backend)[1].bit_errors)
        for number, trial in enumerate(islice(failed, KEPT_FAILURES)):
            save_trial(f"{stem}-{number}.npz", trial, origin)


class IdealSource(_SimulatedSource):
    """The modulator and the decoder alone. Each frame is a trial."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        self.frame_bits = 2 * sweep.frame_chips
        self.block_frames = min(-(-_IDEAL_BLOCK_CHIPS // sweep.frame_chips), _MAX_BLOCK_FRAMES)

    def trials(self, job: Job) -> Iterator[Trial]:
        link, channel, rms, rng = self.sweep.link, self.sweep.channel, self.backend.rms, job.rng()
        for _ in range(job.frames):
            chips = rng.integers(0, 2, (self.sweep.frame_chips, 2), np.uint8)
            clean: Any = self.backend.modulate(chips)
            samples = through_ideal(channel, link, clean, job.ebn0_db, rng, rms=rms)
            yield Trial(link, chips, samples, rms=rms)

    def details(self) -> dict[str, Any]:
        share = self.sweep.frame_chips / (self.sweep.frame_chips + self.sweep.link.overlap - 1)
        return {"overhead": 1 - share, "net_bits_per_chip": 2 * share}


class SimulatedDevice(_SimulatedSource, Device):
    """The whole modem. A trial is a short burst of back-to-back frames, over a new draw of the
    channel's faults, into a receiver just out of reset."""

    block_frames = _MODEM_BLOCK_FRAMES

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep)
        if sweep.frame_chips != Sweep.frame_chips:
            raise SettingsError("frame_chips is for the ideal channel: the modem has frame_bytes")
        self.frame_bits = 8 * sweep.link.frame_bytes

    def trials(self, job: Job) -> Iterator[Trial]:
        link, rng = self.sweep.link, job.rng()
        for first in range(0, job.frames, _BURST_FRAMES):
            frames = min(_BURST_FRAMES, job.frames - first)
            payloads = rng.integers(0, 256, (frames, link.frame_bytes), np.uint8)
            sent = self.backend.transmit([payload.tobytes() for payload in payloads])
            reception = through_cable(self.sweep.channel, sent, job.ebn0_db, rng)
            yield Trial(link, payloads, reception.samples, start=reception.start)

    def carry(
        self,
        payloads: Sequence[bytes],
        ebn0_db: float,
        rng: np.random.Generator,
        *,
        code_rate: float = 1.0,
        equalized: bool = False,
    ) -> Arrival:
        sent, name, link = self.backend.transmit(payloads), self.backend.name, self.backend.link
        receiver = soft_receiver(name, link) if equalized else self.backend.receiver()
        reception = through_cable(self.sweep.channel, sent, ebn0_db, rng, code_rate=code_rate)
        frames = [*receiver.push(reception.samples), *receiver.flush()]
        return Arrival(frames, reception.start, list(getattr(receiver, "equalized", ())) or None)

    def likely_cause(self, ebn0_db: float, coding_gain_db: float = 0) -> str | None:
        from ...survey import likely_cause

        link, channel, rng = self.sweep.link, self.sweep.channel, np.random.default_rng(1)
        for _ in range(_DIAGNOSED_BURSTS):  # some draws of the faults may be harmless
            payloads = [rng.bytes(link.frame_bytes) for _ in range(_MODEM_BLOCK_FRAMES)]
            sent = Backend("model", link).transmit(payloads)
            rails, rate = through_cable(channel, sent, ebn0_db, rng).samples, channel.chip_rate_hz
            if cause := likely_cause(link, rails, rate, payloads, coding_gain_db=coding_gain_db):
                return cause
        return None

    def details(self) -> dict[str, Any]:
        return modem_rates(self.sweep.link)
