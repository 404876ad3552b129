"""A converter between the analog and the digital signal."""

import numpy as np
from numba import vectorize


@vectorize(cache=True)
def convert(value: float, full_scale: float, bits: int) -> float:
    """Round to the nearest of 2**bits two's complement codes over +-full_scale, and clip."""
    half = 1 << (bits - 1)
    return min(max(np.rint(value * (half / full_scale)), -half), half - 1) * (full_scale / half)
