"""The paper's experiments as sources for the BER harness: `metamux ber --experiment NAME`."""

from numbers import Real

import numpy as np

from metamux_models.errors import SettingsError
from metamux_models.experiments.band_limit import through_band_limit
from metamux_models.experiments.fading import through_fading
from metamux_models.experiments.frequency import through_frequency_overlap
from metamux_models.experiments.qam import Qam, qam_bit_errors
from metamux_models.experiments.sharing import QAM, through_shared_band

from ..counts import Counts
from ..sweep import Sweep
from .base import Job, Source

#: Each experiment's own options, with their defaults.
EXPERIMENTS: dict[str, dict[str, float]] = {
    "band-limit": {"band": 0.0247},
    "sharing": {"ratio_db": 3.0},
    "fading": {"known_paths": False},
    "frequency": {},
    "qam": {},
}
_LIMITS = {"band": (0, 1), "ratio_db": (-60, 60), "known_paths": (0, 1)}
_HIGH_ORDER_QAM = Qam(16)
_BLOCK_CHIPS = 1 << 15


class ExperimentSource(Source):
    """Independent frames of random chips, in floating point."""

    parallel = True

    def __init__(self, sweep: Sweep, *, experiment: str, **options: float) -> None:
        super().__init__(sweep)
        if experiment not in EXPERIMENTS:
            raise SettingsError(
                f"experiment must be one of {', '.join(EXPERIMENTS)}, not {experiment!r}"
            )
        if (sweep.backend, sweep.channel.kind, sweep.fec) != ("float", "ideal", "none"):
            raise SettingsError("an experiment needs backend float, channel ideal and no fec")
        if experiment == "fading" and sweep.link.decoder != "best":
            raise SettingsError("the fading experiment keeps the best particles: use decoder best")
        for name, value in options.items():
            if name not in EXPERIMENTS[experiment]:
                raise SettingsError(f"{name} is not an option of the {experiment} experiment")
            low, high = _LIMITS[name]
            if not isinstance(value, Real) or not low <= value <= high:
                raise SettingsError(f"{name} must be from {low} to {high}, not {value!r}")
        self._experiment, self._options = experiment, EXPERIMENTS[experiment] | options
        self.frame_bits = 2 * sweep.frame_chips
        self.block_frames = min(-(-_BLOCK_CHIPS // sweep.frame_chips), 256)
        if experiment == "qam":
            self.frame_bits, self.burst = _HIGH_ORDER_QAM.bits * sweep.frame_chips, 1

    def details(self) -> dict[str, float]:
        return self._options

    def measure(self, job: Job) -> Counts:
        rng = job.rng()
        return sum((self._frame(job.ebn0_db, rng) for _ in range(job.frames)), Counts())

    def _frame(self, ebn0_db: float, rng: np.random.Generator) -> Counts:
        sweep, options = self.sweep, self._options
        if self._experiment == "qam":
            enob = sweep.channel.enob
            errors = qam_bit_errors(_HIGH_ORDER_QAM, sweep.frame_chips, enob, ebn0_db, rng)
            return Counts.of_frames([errors], self.frame_bits)
        chips = rng.integers(0, 2, (sweep.frame_chips, 2), np.uint8)
        frame, extras = (sweep.link, sweep.channel, chips, ebn0_db, rng), {}
        if self._experiment == "band-limit":
            decoded = through_band_limit(*frame, band=options["band"])
        elif self._experiment == "fading":
            decoded = through_fading(*frame, known_paths=bool(options["known_paths"]))
        elif self._experiment == "frequency":
            decoded = through_frequency_overlap(*frame)
        else:
            decoded, sent, demodulated = through_shared_band(*frame, ratio_db=options["ratio_db"])
            errors, bits = QAM.bit_errors(sent, demodulated), QAM.bits * len(sent)
            extras = {"qam_bits": bits, "qam_bit_errors": errors}
        return Counts.of_frames([np.count_nonzero(decoded != chips)], chips.size, events=extras)
