"""Square QAM with Gray labels. Like a chip, a symbol has a mean power of 1 on each rail."""

import numpy as np

from ..channels.converter import convert
from ..lib.arrays import Floats, Ints
from ..theory.floor import noise_variance


class Qam:
    """A symbol is a pair of level numbers, each of `bits // 2` bits."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self._levels = 1 << bits // 2
        self._spacing = np.sqrt(12 / (self._levels**2 - 1))

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.integers(self._levels, size=(count, 2))

    def modulate(self, symbols: Ints) -> Floats:
        return (symbols - (self._levels - 1) / 2) * self._spacing

    def demodulate(self, samples: Floats) -> Ints:
        nearest = np.floor(samples / self._spacing + self._levels / 2)
        return np.clip(nearest, 0, self._levels - 1).astype(np.int64)

    @staticmethod
    def bit_errors(sent: Ints, received: Ints) -> int:
        wrong = sent ^ received
        return int(np.unpackbits((wrong ^ wrong >> 1).ravel().view(np.uint8)).sum())


def qam_bit_errors(
    qam: Qam, count: int, enob: int, ebn0_db: float, rng: np.random.Generator
) -> int:
    """Send `count` symbols through noise and a converter that just spans the outermost ones."""
    symbols = qam.draw(count, rng)
    noise = np.sqrt(noise_variance(ebn0_db) * 2 / qam.bits) * rng.standard_normal(symbols.shape)
    received = convert(qam.modulate(symbols) + noise, 2.0, enob)
    return qam.bit_errors(symbols, qam.demodulate(received))
