"""Layered sum-product decoding in 16-bit integers, with a group's 360 checks as vector lanes.

Soft bits are log-likelihood ratios, positive for a 1, like the chips. The loops here are shaped
for the compiler: they have a fixed length, unsigned indices, and a cast after every operation,
without which Numba would widen the lanes to 64 bits.
"""

from functools import cache

import numpy as np
from numba import njit
from numpy import int16, int32, uint16, uint64
from numpy.typing import NDArray

from ..lib.arrays import Ints
from .arrays import Singles, kernel
from .ldpc import GROUP, Code, interleaver

_LANES = 384  # a whole number of vectors; the last 24 repeat the first
_ONE = 64  # a soft bit of 1
_CERTAIN = 30 * _ONE  # a bit has at most 13 checks and its input, so no sum overflows

_Words = NDArray[np.int16]
_inlined = njit(forceinline=True)


class LdpcDecoder:
    """For one codeword. The checks' messages are kept between calls, so an equalizer can refine
    the input on the way.

    interleaved: soft bits come and go in the order of sending, not in the codeword's.
    confidence: the mean size of the latest soft bits.
    """

    def __init__(self, code: Code, interleaved: bool = False) -> None:
        self.confidence = 0.0
        self._edges, self._layers = _relative_edges(code), code.layers
        self._places = _lane_places(code, interleaved)
        self._messages = np.zeros((len(code.edges), _LANES), int16)
        self._given = np.zeros(code.groups.shape, int16)
        # Each group is kept as the layer that last met it turned it, and twice over, so that the
        # next layer finds its own rotation as one run of memory.
        self._beliefs = np.zeros((len(code.groups), 2 * _LANES), int16)

    def iterate(
        self, soft_bits: Singles, iterations: int, growth: float = 0
    ) -> tuple[Singles, bool]:
        """Return the soft bits after at most `iterations` more, and whether all checks hold.

        It stops early after one that multiplies `confidence` by less than `growth`.
        """
        _load(np.asarray(soft_bits, np.float32), self._places, self._given, self._beliefs)
        valid, self.confidence = False, _confidence(self._beliefs)
        for _ in range(iterations):
            valid = _propagate(self._edges, self._layers, self._beliefs, self._messages)
            before, self.confidence = self.confidence, _confidence(self._beliefs)
            if valid or self.confidence < growth * before:
                break
        return _unload(self._beliefs, self._places), valid


@cache
def _lane_places(code: Code, interleaved: bool) -> NDArray[np.uint32]:
    """For each of the decoder's lanes, where its bit is among the soft bits."""
    resting = np.zeros((len(code.groups), 1), np.int64)
    for group, rotation in code.edges:
        resting[group] = rotation
    bits = np.take_along_axis(code.groups, (np.arange(GROUP) - resting) % GROUP, axis=1)
    return (np.argsort(interleaver(code.bits))[bits] if interleaved else bits).astype(np.uint32)


@cache
def _relative_edges(code: Code) -> NDArray[np.uint64]:
    """For each edge: its group, and the offset of its rotation in the stored group when the layer
    is read, when the edge is written, and between iterations."""
    resting = dict(code.edges.tolist())
    stored, table = dict(resting), []
    for layer in np.split(code.edges, code.layers[1:-1]):
        before = dict(stored)
        for group, rotation in layer.tolist():
            offsets = [(turns[group] - rotation) % GROUP for turns in (before, stored, resting)]
            table.append([group, *offsets])
            stored[group] = rotation
    return np.array(table, uint64)


@kernel
def _load(soft_bits: Singles, places: NDArray[np.uint32], given: _Words, beliefs: _Words) -> None:
    """Put new inputs in place of the old. Inside, a 0 is positive, so that signs just multiply."""
    picked, row = np.empty(GROUP, np.float32), np.empty(_LANES, int16)
    limit = np.float32(_CERTAIN)
    for group in range(len(places)):
        for lane in range(GROUP):
            picked[lane] = soft_bits[places[group, lane]]
        for lane in range(GROUP):
            fresh = int16(np.rint(min(max(picked[lane] * np.float32(-_ONE), -limit), limit)))
            row[lane] = beliefs[group, lane] + fresh - given[group, lane]
            given[group, lane] = fresh
        for lane in range(_LANES - GROUP):
            row[GROUP + lane] = row[lane]
        _store(row, beliefs, group)


@kernel
def _unload(beliefs: _Words, places: NDArray[np.uint32]) -> Singles:
    soft_bits = np.empty(places.size, np.float32)
    for group in range(len(places)):
        for lane in range(GROUP):
            soft_bits[places[group, lane]] = np.float32(beliefs[group, lane]) / np.float32(-_ONE)
    return soft_bits


@kernel
def _propagate(edges: NDArray[np.uint64], layers: Ints, beliefs: _Words, messages: _Words) -> bool:
    most = 0
    for layer in range(len(layers) - 1):
        most = max(most, layers[layer + 1] - layers[layer])
    inputs = np.empty((most, _LANES), int16)
    later = np.empty((most, _LANES), int16)  # what the inputs after each edge say together
    so_far, signs, row = np.empty(_LANES, int16), np.empty(_LANES, int16), np.empty(_LANES, int16)
    for layer in range(len(layers) - 1):
        first, degree = layers[layer], layers[layer + 1] - layers[layer]
        for lane in range(_LANES):
            so_far[lane], signs[lane] = _CERTAIN, 0
        for edge in range(degree - 1, -1, -1):
            group, offset = edges[first + edge, 0], edges[first + edge, 1]
            _subtract(beliefs[group, offset:], messages[first + edge], inputs[edge])
            if layer == 0 and edge == degree - 1:  # the first check has no earlier parity bit
                inputs[edge, 0] = inputs[edge, GROUP] = 2 * _CERTAIN
            _gather(inputs[edge], so_far, later[edge], signs)

        for lane in range(_LANES):
            so_far[lane] = _CERTAIN
        for edge in range(degree):
            group, offset = edges[first + edge, 0], edges[first + edge, 2]
            _answer(inputs[edge], so_far, later[edge], signs, row)
            if layer == 0 and edge == degree - 1:
                row[0] = row[GROUP] = 0
            _replace(beliefs[group, offset:], messages[first + edge], row)
            _store(row, beliefs, group)
    return _checks_hold(edges, layers, beliefs, signs)


@kernel
def _confidence(beliefs: _Words) -> float:
    total = 0
    for group in range(len(beliefs)):
        sizes = int32(0)
        for lane in range(_LANES):
            sizes = int32(sizes + _size(beliefs[group, lane]))
        total += int(sizes)
    return total / (len(beliefs) * _LANES * _ONE)


@_inlined
def _subtract(beliefs: _Words, messages: _Words, inputs: _Words) -> None:
    for lane in range(_LANES):
        inputs[lane] = beliefs[lane] - messages[lane]


@_inlined
def _gather(inputs: _Words, so_far: _Words, later: _Words, signs: _Words) -> None:
    for lane in range(_LANES):
        value, others = inputs[lane], so_far[lane]
        later[lane] = others
        signs[lane] ^= value
        so_far[lane] = _combine(others, _size(value))


@_inlined
def _answer(inputs: _Words, so_far: _Words, later: _Words, signs: _Words, row: _Words) -> None:
    for lane in range(_LANES):
        value, others = inputs[lane], so_far[lane]
        size = _combine(others, later[lane])
        row[lane] = int16(-size) if int16(signs[lane] ^ value) < 0 else size
        so_far[lane] = _combine(others, _size(value))


@_inlined
def _replace(beliefs: _Words, messages: _Words, row: _Words) -> None:
    """`row` brings the new messages and takes the new beliefs. Adding the change stays right when
    a layer meets the same group twice."""
    for lane in range(_LANES):
        fresh = row[lane]
        row[lane] = beliefs[lane] + fresh - messages[lane]
        messages[lane] = fresh


@_inlined
def _store(row: _Words, beliefs: _Words, group: int) -> None:
    for lane in range(_LANES):
        beliefs[group, lane] = row[lane]
    for lane in range(_LANES):
        beliefs[group, GROUP + lane] = row[lane]


@_inlined
def _size(value: int16) -> int16:
    return max(value, int16(-value))


@_inlined
def _combine(first: int16, second: int16) -> int16:
    """The size of the soft bit of two bits' sum, from the sizes of theirs."""
    low, high = min(first, second), max(first, second)
    size = int16(int16(low + _softening(int16(high + low))) - _softening(int16(high - low)))
    return max(size, int16(0))


@_inlined
def _softening(distance: int16) -> int16:
    """log(1 + exp(-d)) is (0.91 - 0.155 d)**4 within 0.012, until that reaches zero."""
    root = int16(max(int16(374 - distance), int16(0)) * 10)
    square = int16(int32(int32(root) * int32(root)) >> 16)
    return int16(uint16(square * square) >> 10)


@_inlined
def _checks_hold(edges: NDArray[np.uint64], layers: Ints, beliefs: _Words, signs: _Words) -> bool:
    for layer in range(len(layers) - 1):
        for lane in range(_LANES):
            signs[lane] = 0
        unknown = int16(0)
        for index in range(layers[layer], layers[layer + 1]):
            group, offset = edges[index, 0], edges[index, 3]
            for lane in range(_LANES):
                belief = beliefs[group, offset + uint64(lane)]
                signs[lane] ^= belief
                unknown = int16(unknown | int16(belief == 0))
            if index == layers[1] - 1:  # the bit that the first check lacks
                signs[0] ^= beliefs[group, offset]
        odd = int16(0)
        for lane in range(GROUP):
            odd = int16(odd | signs[lane])
        if unknown or odd < 0:
            return False
    return True
