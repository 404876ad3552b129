"""Setting the level, cancelling the image and the rest of the DC, and turning the carrier back."""

import numpy as np
from numba import njit

from ..formats import FINE_SHIFT, WORD_BITS
from ..lib.arrays import Floats, Ints
from ..lib.fixed import round_shift, saturate
from ..lib.phasor import PHASE_SHIFT, SINE_BITS, phasors
from ..train.trainer import Training


def correct(samples: Ints, training: Training, lead: int) -> Floats:
    """A row for each rail, of whole numbers. The carrier's phase is zero at sample `lead`."""
    faults = (training.gain, training.image, training.offset, training.carrier_step)
    return _correct(samples, *faults, lead, phasors())


@njit(cache=True)
def _correct(
    samples: Ints, gain: int, image: Ints, offset: Ints, step: int, lead: int, table: Ints
) -> Floats:
    corrected = np.empty((2, len(samples)))
    for index in range(len(samples)):
        i = saturate(samples[index, 0] << gain, WORD_BITS)
        q = saturate(samples[index, 1] << gain, WORD_BITS)
        mirrored_i = round_shift(image[0] * i + image[1] * q, FINE_SHIFT)
        mirrored_q = round_shift(image[1] * i - image[0] * q, FINE_SHIFT)
        i = saturate(i - offset[0] - mirrored_i, WORD_BITS)
        q = saturate(q - offset[1] - mirrored_q, WORD_BITS)
        row = np.uint64(step * (lead - index) >> PHASE_SHIFT & (len(table) - 1))
        cosine, sine = table[row, 0], table[row, 1]
        corrected[0, index] = saturate(round_shift(i * cosine - q * sine, SINE_BITS), WORD_BITS)
        corrected[1, index] = saturate(round_shift(q * cosine + i * sine, SINE_BITS), WORD_BITS)
    return corrected
