"""Turbo equalization: a linear MMSE equalizer and the LDPC decoder refine each other's soft bits.

They exchange beliefs by expectation propagation. Against feeding back the decoder's extrinsic
bits, that gains about half a dB and takes a third of the rounds.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import shake_128

import numpy as np
from scipy import fft

from ..lib.arrays import Bits, Floats, Ints, to_complex, to_rails
from .ldpc import Code, LdpcDecoder

_ROUNDS = 40
_ITERATIONS_A_ROUND = 4
# A codeword is given up once its soft bits have grown by less than this, in so many rounds.
_LEAST_GROWTH, _PATIENCE = 1.01, 4
_DAMPING = 0.25
_LEAST_VARIANCE = 1e-12
_HARD_ODDS = 2.7  # right for 6% of wrong bits, the most that the code can mend


@cache
def interleaver(bits: int) -> Ints:
    """Which code bit is sent in each place. It comes from a hash, so no library can change it."""
    keys = np.frombuffer(shake_128(b"metamux interleaver 1").digest(8 * bits), "<u8")
    return np.argsort(keys, kind="stable")


def encode(code: Code, information: Bits) -> Bits:
    """A codeword's bits in the order of sending."""
    return code.encode(information)[interleaver(code.bits)]


class Equalizer:
    """Estimates the N chips in N + K - 1 samples, given a mean for each and one variance for all.

    `coded` picks the bits that belong to the codeword, counted I, Q, I, ..., and `signs` is -1
    where one was sent inverted. The noise level is measured here, in the nulls of the pulse.
    """

    def __init__(
        self, taps: Floats, samples: Floats, coded: slice = slice(None), signs: Floats | int = 1
    ) -> None:
        self._coded, self._signs = coded, signs
        length = fft.next_fast_len(len(samples))
        self._response = fft.fft(taps, length)
        self._gain = np.abs(self._response) ** 2
        self._spectrum = fft.fft(to_complex(samples), length)
        self._means, self._variance = np.zeros((len(samples) - len(taps) + 1, 2)), 1.0
        self._noise = self._measure_noise(len(samples))

    def _measure_noise(self, samples: int) -> float:
        """Maximum likelihood, by Fisher scoring: each bin holds the pulse's power plus noise."""
        power = np.abs(self._spectrum) ** 2 / (2 * samples)
        signal = self._gain * len(self._means) / samples
        noise = float(np.median(power)) + _LEAST_VARIANCE
        for _ in range(8):
            scored = np.average(power - signal, weights=(signal + noise) ** -2)
            noise = max(float(scored), noise / 4)
        return noise

    def soft_bits(self) -> Floats:
        return self.estimate()[self._coded] * self._signs

    def estimate(self) -> Floats:
        """What the samples and the other chips say of each bit that was sent, as a soft bit."""
        weights = 1 / (self._variance * self._gain + self._noise)
        precision = float(np.mean(self._gain * weights))
        unexplained = self._spectrum - self._response * fft.fft(
            to_complex(self._means), len(weights)
        )
        correction = fft.ifft(self._response.conj() * weights * unexplained)[: len(self._means)]
        self._estimates = self._means + to_rails(correction) / precision
        self._error = max(1 / precision - self._variance, _LEAST_VARIANCE)
        return 2 / self._error * self._estimates.ravel()

    def learn(self, decoded: Floats) -> None:
        """Take the decoder's soft bits, less the part that only echoes the last estimates."""
        soft = 2 / self._error * self._estimates.ravel()
        soft[self._coded] = decoded * self._signs
        beliefs = np.tanh(soft.astype(np.float32) / 2).reshape(-1, 2)
        doubt = 1 - float(np.mean(beliefs**2, dtype=float))
        echo = min(doubt / self._error, 0.9)
        means = (beliefs - echo * self._estimates) / (1 - echo)
        self._means = _DAMPING * self._means + (1 - _DAMPING) * means
        self._variance = _DAMPING * self._variance + (1 - _DAMPING) * doubt / (1 - echo)


class Decisions:
    """Stands in for an equalizer where there are only hard decisions, or with 0 none at all."""

    def __init__(self, soft_bits: Floats) -> None:
        self._soft_bits = soft_bits

    @classmethod
    def of_bits(cls, bits: Bits) -> "Decisions":
        return cls(_HARD_ODDS * (2.0 * bits.ravel() - 1))

    def soft_bits(self) -> Floats:
        return self._soft_bits

    def learn(self, decoded: Floats) -> None:
        pass


def decode(code: Code, parts: Sequence[Equalizer | Decisions]) -> tuple[Bits, bool]:
    """The information in a codeword that arrived in equal parts, and whether all checks hold."""
    order, decoder = interleaver(code.bits), LdpcDecoder(code)
    soft_bits, confidence = np.empty(code.bits), [0.0] * _PATIENCE
    for _ in range(_ROUNDS):
        soft_bits[order] = np.concatenate([part.soft_bits() for part in parts])
        decoded, valid = decoder.iterate(soft_bits, _ITERATIONS_A_ROUND)
        confidence.append(float(np.abs(decoded).mean()))
        if valid or confidence[-1] <= _LEAST_GROWTH * confidence[-1 - _PATIENCE]:
            break
        for part, share in zip(parts, np.split(decoded[order], len(parts)), strict=True):
            part.learn(share)
    return (decoded[: code.information_bits] > 0).astype(np.uint8), valid


def decode_either(code: Code, attempts: Iterable[Sequence[Equalizer | Decisions]]) -> Bits:
    """The first attempt that gives a codeword, or else the first of all.

    A linear equalizer needs sidelobes across the band. A short tapered pulse has none, and there
    the particle decoder's hard decisions are the better input.
    """
    failures = []
    for parts in attempts:
        information, valid = decode(code, parts)
        if valid:
            return information
        failures.append(information)
    return failures[0]
