"""The equalizer that undoes a known response.

Training an equalizer on the pilots themselves is slow, since their spectrum spans over 35 dB,
and biased, since their sidelobes are barely above the noise. The estimated response has neither
fault. Kaczmarz's method visits each chip of the combined response in turn, and moves the weights
so as to make it what it should be. Starting from zero, it ends at the least noisy solution.
"""

import numpy as np
from numba import njit

from ..acquire.timing import EQUALIZER_LEAD, EQUALIZER_TAPS, RESPONSE_LEAD, RESPONSE_TAPS
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate

WORD_BITS = 18
MAX_GAIN = 15
SWEEPS = 10  # an echo of -15 dB, one or two chips late, needs them all
FIRST_ROW, ROWS = 3, 22
MAIN_ROW = (RESPONSE_LEAD + EQUALIZER_LEAD) // 2
RESPONSE_DROP = 6  # bits dropped from the response, after its gain
ENERGY_BITS = 31  # the gain brings the response's energy to at least 2**(ENERGY_BITS - 1)
SUM_SHIFT = 15
TARGET = 1 << 16  # which leaves the equalizer's output at the transmitter's level
STEP_EDGES = tuple(3 << (ENERGY_BITS - 2 + octave) for octave in range(3))


def solve(response: Ints) -> tuple[Ints, int]:
    """The complex weights, and the gain: a left shift that stands for the signal's level."""
    for gain in range(MAX_GAIN + 1):
        scaled = saturate(response << gain >> RESPONSE_DROP, WORD_BITS)
        energy = int((scaled**2).sum())
        if energy >> (ENERGY_BITS - 1):
            break
    # The step is the power of two nearest to 1 / energy, so each visit leaves a third at most.
    shift = ENERGY_BITS - 1 - SUM_SHIFT + sum(energy >= edge for edge in STEP_EDGES)
    return _sweep(scaled, shift), gain


@njit(cache=True)
def _sweep(response: Ints, shift: int) -> Ints:
    weights = np.zeros((EQUALIZER_TAPS, 2), np.int64)
    for _ in range(SWEEPS):
        for row in range(FIRST_ROW, FIRST_ROW + ROWS):
            taps = range(max(0, 2 * row - EQUALIZER_TAPS + 1), min(RESPONSE_TAPS, 2 * row + 1))
            real = imag = 0
            for tap in taps:
                i, q = response[tap, 0], response[tap, 1]
                a, b = weights[2 * row - tap, 0], weights[2 * row - tap, 1]
                real, imag = real + i * a - q * b, imag + i * b + q * a
            # The pilots are 1 + j times a real signal, and the response includes that factor.
            wanted = TARGET if row == MAIN_ROW else 0
            error_i = saturate(wanted - (real >> SUM_SHIFT), WORD_BITS)
            error_q = saturate(wanted - (imag >> SUM_SHIFT), WORD_BITS)
            for tap in taps:
                i, q, index = response[tap, 0], response[tap, 1], 2 * row - tap
                moves = (error_i * i + error_q * q, error_q * i - error_i * q)
                for part in range(2):
                    moved = weights[index, part] + round_shift(moves[part], shift)
                    weights[index, part] = saturate(moved, WORD_BITS)
    return weights
