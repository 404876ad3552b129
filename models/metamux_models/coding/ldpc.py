"""The LDPC code of DVB-S2 at rate 3/5, without the standard's BCH code.

Soft bits are log-likelihood ratios, positive for a 1, like the chips.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..errors import SettingsError
from ..lib.arrays import Bits, Floats, Ints

CODE_RATE = 3 / 5
CODE_BITS = {"normal": 64800, "short": 16200}
_GROUP = 360
_CERTAIN = np.float32(1e4)

Singles = NDArray[np.float32]


class Code:
    """A systematic code: a codeword is `information_bits` of data, then parity.

    With the parity bits reordered, bits and checks both fall into groups of 360, and a layer of
    checks meets a group of bits in a plain rotation. The decoder works on whole groups at a time.
    """

    def __init__(self, size: str) -> None:
        if size not in CODE_BITS:
            raise SettingsError(f"the LDPC frame must be {' or '.join(CODE_BITS)}, not {size!r}")
        table = files(__package__).joinpath(f"ldpc_{size}.txt").read_text().splitlines()[1:]
        self.bits = CODE_BITS[size]
        self.information_bits = _GROUP * len(table)
        layers = (self.bits - self.information_bits) // _GROUP
        edges: list[list[tuple[int, int]]] = [[] for _ in range(layers)]
        for group, row in enumerate(table):
            for address in map(int, row.split()):
                edges[address % layers].append((group, address // layers))
        for layer in range(layers):  # the accumulator: check m holds parity bits m and m - 1
            edges[layer].append((len(table) + layer, 0))
            edges[layer].append((len(table) + (layer - 1) % layers, int(layer == 0)))
        #: (group, rotation) for each edge of each layer: check c meets bit c - rotation.
        self.edges = np.array(edges)
        parity = np.arange(self.information_bits, self.bits).reshape(_GROUP, layers).T
        #: Where in the codeword each bit of each group is.
        self.groups = np.vstack([np.arange(self.information_bits).reshape(-1, _GROUP), parity])

    def encode(self, information: Bits) -> Bits:
        groups = information.reshape(-1, _GROUP)
        group, rotation = self.edges[:, :-2, :1], self.edges[:, :-2, 1:]
        sums = np.bitwise_xor.reduce(groups[group, np.arange(_GROUP) - rotation], axis=1)
        return np.concatenate([information, np.bitwise_xor.accumulate(sums.T.ravel())])


@cache
def ldpc_code(size: str = "normal") -> Code:
    return Code(size)


class LdpcDecoder:
    """Layered belief propagation for one codeword.

    The checks' messages are kept between calls, so an equalizer can refine the input on the way.
    """

    def __init__(self, code: Code) -> None:
        self._code = code
        self._messages = np.zeros((*code.edges.shape[:2], _GROUP), np.float32)
        self._extrinsic = np.zeros(code.groups.shape, np.float32)

    def iterate(self, soft_bits: Floats, iterations: int) -> tuple[Floats, bool]:
        """Return the soft bits after at most `iterations` more, and whether all checks hold."""
        groups = self._code.groups
        # Inside, a 0 is positive, so that a check multiplies signs whatever its degree.
        given = -soft_bits[groups].astype(np.float32)
        beliefs = given + self._extrinsic
        valid = _propagate(self._code.edges, beliefs, self._messages, iterations)
        self._extrinsic = beliefs - given
        result = np.empty(self._code.bits)
        result[groups] = -beliefs
        return result, valid


@njit(cache=True, fastmath=True)
def _propagate(edges: Ints, beliefs: Singles, messages: Singles, iterations: int) -> bool:
    layers, degree = edges.shape[:2]
    inputs = np.empty((degree, _GROUP), np.float32)
    before = np.empty_like(inputs)  # what the inputs ahead of each edge say together
    after, fresh = np.empty(_GROUP, np.float32), np.empty(_GROUP, np.float32)
    for _ in range(iterations):
        for layer in range(layers):
            _gather(edges, layer, beliefs, inputs)
            inputs -= messages[layer]
            before[0], after[:] = _CERTAIN, _CERTAIN
            for edge in range(degree - 1):
                _xor(before[edge], inputs[edge], before[edge + 1])
            for edge in range(degree - 1, -1, -1):
                _xor(before[edge], after, fresh)
                if layer == 0 and edge == degree - 1:
                    fresh[0] = 0
                # Adding the change stays right when a layer meets the same group twice.
                bits, rotation = beliefs[edges[layer, edge, 0]], edges[layer, edge, 1]
                old, wrap = messages[layer, edge], _GROUP - rotation
                _replace(bits[:wrap], old[rotation:], fresh[rotation:])
                _replace(bits[wrap:], old[:rotation], fresh[:rotation])
                _xor(after, inputs[edge], fresh)
                after, fresh = fresh, after
        if _checks_hold(edges, beliefs, inputs):
            return True
    return False


@njit(cache=True)
def _gather(edges: Ints, layer: int, beliefs: Singles, inputs: Singles) -> None:
    for edge, (group, rotation) in enumerate(edges[layer]):
        wrap = _GROUP - rotation
        _copy(beliefs[group, :wrap], inputs[edge, rotation:])
        _copy(beliefs[group, wrap:], inputs[edge, :rotation])
    if layer == 0:
        inputs[-1, 0] = _CERTAIN  # the first check has no earlier parity bit


@njit(cache=True)
def _copy(source: Singles, target: Singles) -> None:
    for index in range(len(source)):  # Numba's slice assignment is several times slower
        target[index] = source[index]


@njit(cache=True, fastmath=True)
def _replace(beliefs: Singles, old: Singles, new: Singles) -> None:
    for index in range(len(beliefs)):
        beliefs[index] += new[index] - old[index]
        old[index] = new[index]


@njit(cache=True, fastmath=True)
def _xor(first: Singles, second: Singles, result: Singles) -> None:
    """The soft bit of two bits' sum."""
    for index in range(len(result)):
        a, b = abs(first[index]), abs(second[index])
        size = max(min(a, b) + _softening(a + b) - _softening(abs(a - b)), np.float32(0))
        result[index] = size if (first[index] < 0) == (second[index] < 0) else -size


@njit(cache=True, fastmath=True)
def _softening(distance: np.float32) -> np.float32:
    """log(1 + exp(-distance)) within 0.012, in a form that the compiler vectorizes."""
    root = max(np.float32(0.91) - np.float32(0.155) * distance, np.float32(0))
    return (root * root) * (root * root)


@njit(cache=True)
def _checks_hold(edges: Ints, beliefs: Singles, inputs: Singles) -> bool:
    for layer in range(len(edges)):
        _gather(edges, layer, beliefs, inputs)
        for check in range(_GROUP):
            odd = False
            for soft_bit in inputs[:, check]:
                if soft_bit == 0:  # nothing is known of this bit
                    return False
                odd ^= soft_bit < 0
            if odd:
                return False
    return True
