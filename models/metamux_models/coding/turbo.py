"""Turbo equalization: the equalizer and the LDPC decoder refine each other's soft bits."""

from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import shake_128

import numpy as np
from numpy.typing import NDArray

from ..lib.arrays import Bits, Ints
from .arrays import Singles
from .equalizer import Equalizer
from .ldpc import Code
from .ldpc_decoder import LdpcDecoder, lane_places

_ROUNDS = 100
_ITERATIONS_A_ROUND = 2
# A codeword is given up once its soft bits have grown by less than this, in so many rounds.
_LEAST_GROWTH, _PATIENCE = 1.003, 8
_HARD_ODDS = 2.7  # right for 6% of wrong bits, the most that the rate 3/5 can mend


@cache
def interleaver(bits: int) -> Ints:
    """Which code bit is sent in each place. It comes from a hash, so no library can change it."""
    keys = np.frombuffer(shake_128(b"metamux interleaver 1").digest(8 * bits), "<u8")
    return np.argsort(keys, kind="stable")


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
    decoder, (places, information) = LdpcDecoder(code), _places(code)
    rows = slice(None) if all(arrived) else np.flatnonzero(arrived)
    soft_bits, best = (
        np.zeros((len(arrived), code.bits // len(arrived)), np.float32),
        [0.0] * _PATIENCE,
    )
    for _ in range(_ROUNDS):
        soft_bits[rows] = source.soft_bits()
        decoded, valid = decoder.iterate(soft_bits.ravel(), _ITERATIONS_A_ROUND, places)
        if valid:
            break
        best.append(max(best[-1], float(np.abs(decoded).mean())))
        if best[-1] <= _LEAST_GROWTH * best[-1 - _PATIENCE]:
            break
        source.learn(decoded.reshape(soft_bits.shape)[rows])
    return (decoded > 0)[information].view(np.uint8), valid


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
def _places(code: Code) -> tuple[NDArray[np.uint32], Ints]:
    """Where the decoder's lanes are in the order of sending, and where the information is."""
    order = interleaver(code.bits)
    return lane_places(code, order), np.argsort(order)[: code.information_bits]
