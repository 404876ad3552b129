"""Turbo equalization: the equalizer and the LDPC decoder refine each other's soft bits."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from ..lib.arrays import Bits, Ints
from .arrays import Singles
from .equalizer import Equalizer
from .ldpc import Code, interleaver
from .ldpc_decoder import LdpcDecoder

_ROUNDS = 100
# In a round, the decoder goes on for as long as each iteration makes its soft bits grow so much.
_GOOD_GROWTH, _MOST_ITERATIONS = 1.02, 12
# A codeword is given up once its soft bits have grown by less than this, in so many rounds.
_LEAST_GROWTH, _PATIENCE = 1.003, 8
_HARD_ODDS = 2.7  # right for 6% of wrong bits, the most that the rate 3/5 can mend


def encode(code: Code, information: Bits) -> Bits:
    """A codeword's bits in the order of sending."""
    return code.encode(information)[interleaver(code.bits)]


class Decisions:
    """Stands in for an equalizer where there are only hard decisions. `bits` has a row a part."""

    def __init__(self, bits: Bits) -> None:
        self._soft_bits = np.float32(_HARD_ODDS) * (2 * bits.astype(np.float32) - 1)

    def soft_bits(self) -> Singles:
        return self._soft_bits

    def learn(self, decoded: Singles) -> None:
        pass


def decode(
    code: Code, source: Equalizer | Decisions, arrived: Sequence[bool] = (True,)
) -> tuple[Bits, bool]:
    """The information in a codeword that was sent in equal parts, and whether all checks hold.

    `source` has the parts that `arrived`.
    """
    decoder, best = LdpcDecoder(code, interleaved=True), [0.0] * _PATIENCE
    rows = slice(None) if all(arrived) else np.flatnonzero(arrived)
    soft_bits = np.zeros((len(arrived), code.bits // len(arrived)), np.float32)
    for _ in range(_ROUNDS):
        soft_bits[rows] = source.soft_bits()
        decoded, valid = decoder.iterate(soft_bits.ravel(), _MOST_ITERATIONS, _GOOD_GROWTH)
        best.append(max(best[-1], decoder.confidence))
        if valid or best[-1] <= _LEAST_GROWTH * best[-1 - _PATIENCE]:
            break
        source.learn(decoded.reshape(soft_bits.shape)[rows])
    return (decoded > 0)[_information_places(code)].view(np.uint8), valid


Attempt = tuple[Equalizer | Decisions, Sequence[bool]]  # the last two arguments of `decode`


def decode_either(code: Code, attempts: Iterable[Attempt]) -> Bits:
    """The first attempt that gives a codeword, or else the first of all.

    A linear equalizer needs sidelobes across the band. A short tapered pulse has none, and there
    the particle decoder's hard decisions are the better input.
    """
    failures = []
    for attempt in attempts:
        information, valid = decode(code, *attempt)
        if valid:
            return information
        failures.append(information)
    return failures[0]


@cache
def _information_places(code: Code) -> Ints:
    return np.argsort(interleaver(code.bits))[: code.information_bits]
