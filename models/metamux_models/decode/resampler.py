"""The effective-sample-size test, and systematic resampling."""

from numba import njit

from ..lib.arrays import Ints

WEIGHT_BITS = 8
OFFSET_BITS = 8


@njit(cache=True)
def is_degenerate(weights: Ints) -> bool:
    """Whether the effective number of particles, sum(w)**2 / sum(w**2), is under half of them."""
    total = squares = 0
    for weight in weights:
        total += weight
        squares += weight * weight
    return 2 * total * total < len(weights) * squares


@njit(cache=True)
def resample(weights: Ints, offset: int, ancestors: Ints) -> None:
    """Lay the weights end to end, and fill in which of them lies under each tooth of a comb.

    The comb has a tooth for each particle, evenly spaced. The first stands `offset` /
    2**OFFSET_BITS of a space from the start. Some weight must be above zero.
    """
    total, count = weights.sum(), len(weights)
    ancestor, end = 0, weights[0]
    for tooth in range(count):
        position = tooth * total + (offset * total >> OFFSET_BITS)  # in 1 / count of a weight
        while end * count <= position:
            ancestor += 1
            end += weights[ancestor]
        ancestors[tooth] = ancestor
