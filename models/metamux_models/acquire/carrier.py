"""Measuring the DC offset, the carrier offset and the power of a frame."""

import numpy as np
from numba import njit

from ..frame import PILOT_PERIOD
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate, wrap
from .timing import SILENT_SAMPLES
from .training import COARSE_LAG

PHASE_BITS = 32
ANGLE_BITS = 20
CORDIC_BITS = 20
CORDIC_ANGLES = [round(np.arctan(2.0**-i) / (2 * np.pi) * 2**ANGLE_BITS) for i in range(17)]


def dc_offset(silence: Ints) -> Ints:
    return round_shift(silence.sum(axis=0), SILENT_SAMPLES.bit_length() - 1)


@njit(cache=True)
def remove_dc(samples: Ints, offset: Ints) -> Ints:
    centred = np.empty((len(samples), 2), np.int64)
    for index in range(len(samples)):
        for rail in range(2):
            centred[index, rail] = saturate(samples[index, rail] - offset[rail], 16)
    return centred


def measure_carrier(training: Ints, flips: Ints) -> tuple[int, int]:
    """The carrier's step in a sample, and the mean power.

    `training` is both periods, one sample a chip; `flips` is the template's FLIP_BIT, as 0 or 1.
    The turn over a period is exact for any channel but ambiguous, and the turn over COARSE_LAG
    chips says how many whole turns to add.
    """
    second = training[PILOT_PERIOD:]
    earlier = training[PILOT_PERIOD - COARSE_LAG : -COARSE_LAG] * (1 - 2 * flips[:, None])
    coarse = angle(*_correlate(second, earlier)) * (PILOT_PERIOD // COARSE_LAG)
    fine = angle(*_correlate(second, -training[:PILOT_PERIOD]))
    turn = coarse + int(wrap(fine - coarse, ANGLE_BITS))
    step = (turn << (PHASE_BITS - ANGLE_BITS)) // (2 * PILOT_PERIOD)
    return step, _correlate(second, second)[0] // PILOT_PERIOD


def _correlate(a: Ints, b: Ints) -> tuple[int, int]:
    """The sum of a times the conjugate of b."""
    return int((a * b).sum()), int(a[:, 1] @ b[:, 0] - a[:, 0] @ b[:, 1])


def angle(x: int, y: int) -> int:
    """The angle of x + jy by CORDIC, signed, where a whole turn is 2**ANGLE_BITS."""
    while max(x, y, ~x, ~y) >> (CORDIC_BITS - 1):
        x, y = x >> 1, y >> 1
    total = 0
    if x < 0:
        x, y, total = -x, -y, 1 << (ANGLE_BITS - 1)
    for shift, step in enumerate(CORDIC_ANGLES):
        sign = -1 if y < 0 else 1
        x, y, total = x + sign * (y >> shift), y - sign * (x >> shift), total + sign * step
    return int(wrap(total, ANGLE_BITS))
