"""Gaussian noise, by inverting the distribution.

xoshiro128+ (Blackman and Vigna) gives a sign and a 31-bit tail probability for each value. Each
octave of probability has its own 16 straight pieces, so the far tail is as exact as the middle.
"""

from functools import cache

import numpy as np
from numba import njit
from scipy.stats import norm

from ..design import MODEM_RMS
from ..errors import SettingsError
from ..lib.arrays import Ints
from ..lib.fixed import round_shift, saturate

CODE_BITS = 31
PIECE_BITS = 4
POSITION_BITS = 10  # within a piece
FRACTION_BITS = 14  # of a value of unit variance
LEVEL_BITS = 17
LEVEL_FRACTION_BITS = 4
# The generator's other three words (from pi), and the steps that spread the seed over all four.
FIXED_STATE = (0x243F6A88, 0x85A308D3, 0x13198A2E)
WARM_UP_STEPS = 16

_LEAST_LEVEL = 1 << LEVEL_FRACTION_BITS  # below 1 LSB, rounding would change the variance


def noise_level(ebn0_db: float) -> int:
    """The register value for an Eb/N0, at two samples and two bits a chip."""
    level = round((MODEM_RMS << LEVEL_FRACTION_BITS) * 10 ** (-ebn0_db / 20))
    if not _LEAST_LEVEL <= level < 1 << LEVEL_BITS:
        raise SettingsError(f"the on-chip noise covers Eb/N0 from -6 to 72 dB, not {ebn0_db:g}")
    return level


def add_noise(samples: Ints, level: int, seed: int) -> Ints:
    """The first samples after a restart, with their noise."""
    words = xoshiro((seed, *FIXED_STATE), WARM_UP_STEPS + samples.size)[WARM_UP_STEPS:]
    noise = round_shift(gaussian(words) * level, FRACTION_BITS + LEVEL_FRACTION_BITS)
    return saturate(samples + noise.reshape(samples.shape), 16)


def gaussian(words: Ints) -> Ints:
    """The top bit of a word is the sign. The smaller the rest, the larger the magnitude."""
    code = words & (1 << CODE_BITS) - 1 | 1
    octave = CODE_BITS - np.frexp(code)[1]  # leading zeros
    mantissa = code << octave >> CODE_BITS - 1 - PIECE_BITS - POSITION_BITS
    piece = octave << PIECE_BITS | mantissa >> POSITION_BITS & (1 << PIECE_BITS) - 1
    position = mantissa & (1 << POSITION_BITS) - 1
    start, fall = piece_table()[piece].T
    magnitude = start - (fall * position >> POSITION_BITS)
    return np.where(words >> CODE_BITS, -magnitude, magnitude)


@cache
def piece_table() -> Ints:
    """For each piece, the magnitude at its start and the fall to its end."""
    octave, piece = np.divmod(np.arange(CODE_BITS << PIECE_BITS), 1 << PIECE_BITS)

    def magnitude(offset: int) -> Ints:
        probability = (1 + (piece + offset) / (1 << PIECE_BITS)) / 2.0 ** (octave + 1)
        return np.rint(norm.isf(probability / 2) * (1 << FRACTION_BITS)).astype(np.int64)

    return np.stack([magnitude(0), magnitude(0) - magnitude(1)], axis=1)


@njit(cache=True)
def xoshiro(state: tuple[int, int, int, int], count: int) -> Ints:
    a, b, c, d = state
    mask = 0xFFFFFFFF
    words = np.empty(count, np.int64)
    for index in range(count):
        words[index] = a + d & mask
        a, b, c, d = a ^ b ^ d, a ^ b ^ c, a ^ c ^ b << 9 & mask, b ^ d
        d = d << 11 & mask | d >> 21
    return words
