"""Each particle's past chips, and the sum of the taps that they select.

A history is a row of 64-bit words, with the newest chip in bit 0 of the first. Indices are
unsigned, which spares Numba a test for negative ones.
"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Histories = NDArray[np.uint64]
TAPS_PER_TABLE = 8
_SELECTIONS = 1.0 * (np.arange(1 << TAPS_PER_TABLE) >> np.arange(TAPS_PER_TABLE)[:, None] & 1)


def tap_tables(taps: NDArray[Any]) -> NDArray[Any]:
    """For each 8 taps, the sums of all 256 selections. The tables have the taps' type."""
    padded = np.concatenate([taps, np.zeros(-len(taps) % TAPS_PER_TABLE)])
    return (padded.reshape(-1, TAPS_PER_TABLE) @ _SELECTIONS).astype(taps.dtype)


@njit(cache=True, inline="always")
def empty_histories(particles: int, decision_delay: int) -> Histories:
    return np.zeros((particles, decision_delay // 64 + 1), np.uint64)


@njit(cache=True, inline="always")
def tap_sum(tables: NDArray[Any], histories: Histories, particle: int) -> Any:
    """The sum of tap k over every k for which the particle's chip of k steps ago is 1."""
    total, selections = 0, histories.view(np.uint8)  # little-endian, as all of Numba's hosts are
    for group in range(len(tables)):
        total += tables[group, selections[np.uint64(particle), group]]
    return total


@njit(cache=True, inline="always")
def extend(parents: Histories, parent: int, bit: int, children: Histories, child: int) -> None:
    """Give the child its parent's history and one more chip."""
    carry = np.uint64(bit)
    for index in range(parents.shape[1]):
        word = parents[np.uint64(parent), index]
        children[np.uint64(child), index] = word << np.uint64(1) | carry
        carry = word >> np.uint64(63)


@njit(cache=True, inline="always")
def chip_at(histories: Histories, particle: int, age: int) -> int:
    return int(histories[particle, age >> 6] >> np.uint64(age & 63) & np.uint64(1))
