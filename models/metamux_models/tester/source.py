"""The tester's payload: PRBS-31, started afresh in each frame from the frame's number.

A checker that knows the number needs no correct bit to lock on, so it is right at any BER.
"""

import numpy as np
from scipy.signal import max_len_seq

PRBS_BITS = 31
PRBS_TAP = 28  # x^31 + x^28 + 1
NUMBER_BITS = 16
SEED_BITS = PRBS_BITS - NUMBER_BITS - 1


def prbs_payload(seed: int, number: int, length: int) -> bytes:
    """Frame `number`. Its first 31 bits, lowest first, are the number, the seed and a one."""
    first = number % (1 << NUMBER_BITS) | (seed % (1 << SEED_BITS) | 1 << SEED_BITS) << NUMBER_BITS
    state = first >> np.arange(PRBS_BITS) & 1
    bits, _ = max_len_seq(PRBS_BITS, state, length=8 * length, taps=[PRBS_BITS - PRBS_TAP])
    return np.packbits(bits, bitorder="little").tobytes()
