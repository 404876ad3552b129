"""What a frame's raw measurements say about the radio."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from .acquire.training import training_signal
from .design import design
from .formats import Formats
from .frame import SAMPLES_PER_CHIP, Frame, body_chips
from .lib.arrays import Ints
from .lib.fixed import saturate
from .lib.phasor import PHASE_BITS
from .settings import Link
from .tables import Table

# The largest value of an 8-bit converter, so that every wider one's limit is beyond it.
CLIP_LEVEL = 127 << 8
_FULL_SCALE = 1 << 15
_LEAST_ERROR = 1e-9


class Quality(NamedTuple):
    """error_db: the residual error at the equalizer's output, relative to the signal.
    ebn0_db: the Eb/N0 at which white noise alone would leave that error.
    carrier_offset: in cycles a chip.
    level_dbfs: the payload's RMS level, from the pilots'.

    Where decoding fails, particles fit some of the noise, and the error reads too low.
    """

    error_db: float
    ebn0_db: float
    carrier_offset: float
    level_dbfs: float


@njit(cache=True)
def count_clipped(samples: Ints) -> int:
    count = 0
    for index in range(len(samples)):
        i, q = samples[index, 0], samples[index, 1]
        count += (max(i, q) >= CLIP_LEVEL) | (min(i, q) < -CLIP_LEVEL)
    return count


def energy_shift(link: Link) -> int:
    """Dropped from each squared residual, so that a frame's sum fits 32 bits."""
    return 2 * Formats(link).residual_bits - 18


def error_energy(link: Link, residuals: Ints, sturdy: bool) -> int:
    """Its lowest bit says which filter they came through, since that sets their scale."""
    total = _sum_squares(residuals.ravel(), Formats(link).residual_bits, energy_shift(link))
    return total & ~1 | sturdy


@njit(cache=True)
def _sum_squares(values: Ints, bits: int, shift: int) -> int:
    total = 0
    for index in range(len(values)):
        total += saturate(values[index], bits) ** 2 >> shift
    return total


def quality(link: Link, frame: Frame) -> Quality:
    noise_gain, self_noise, pilot_power = _calibration(link, frame.error_energy & 1)
    variance = frame.error_energy * 2 ** energy_shift(link) / (2 * body_chips(link))
    # The self-noise of one frame scatters by this much, and hides any noise below it.
    resolution = self_noise / np.sqrt(body_chips(link))
    noise = max(variance - self_noise, resolution)
    error_db = 10 * np.log10(max(noise / noise_gain, _LEAST_ERROR))
    return Quality(
        error_db=float(error_db),
        ebn0_db=float(-error_db - 10 * np.log10(2)),
        carrier_offset=frame.carrier_step * SAMPLES_PER_CHIP / 2**PHASE_BITS,
        level_dbfs=float(10 * np.log10(max(frame.power, 1) / pilot_power / _FULL_SCALE**2)),
    )


@lru_cache(maxsize=32)
def _calibration(link: Link, sturdy: int) -> tuple[float, float, float]:
    """The residual's variance with noise at 0 dB and with none, and the pilots' power."""
    formats, loaded = Formats(link), design(link, modem=True)
    table = loaded.tables[Table.STURDY_LOOKAHEAD if sturdy else Table.LOOKAHEAD]
    weights = table / 2**formats.lookahead_shift
    unmodelled = np.convolve(loaded.tables[Table.PULSE] / 2**formats.modulator_shift, weights)
    feedback = loaded.filters[sturdy].feedback
    unmodelled[-len(feedback) :] -= feedback
    # Each square is rounded down, by a little under half of what is dropped.
    self_noise = unmodelled @ unmodelled - 0.4 * 2 ** energy_shift(link)
    pilot_power = np.mean(training_signal(link) ** 2)
    return float(weights @ weights) * loaded.rms**2, float(self_noise), float(pilot_power)
