"""The random numbers of `sir`: the bits of a linear-feedback shift register, in order.

One register draws the particles' chips and another the resampler's offsets. Both start afresh
with each frame and advance at every step, used or not: for rail I, then for rail Q.
"""

import numpy as np
from numba import njit

from ..lib.arrays import Bits

# Bit n + 63 is bit n xor bit n + 31, which has the full period of 2**63 - 1.
REGISTER_BITS = 63
FEEDBACK_TAP = 31
# The fractions of pi and e. A seed of few ones would take long to look random.
CHIP_SEED = 0x243F6A8885A308D3
OFFSET_SEED = 0x37E151628AED2A6A


@njit(cache=True)
def random_bits(seed: int, count: int) -> Bits:
    """The seed's bits from the lowest up, and those that follow from them."""
    bits = np.empty(count, np.uint8)
    for index in range(count):
        old = index - REGISTER_BITS
        bits[index] = seed >> index & 1 if old < 0 else bits[old] ^ bits[old + FEEDBACK_TAP]
    return bits
