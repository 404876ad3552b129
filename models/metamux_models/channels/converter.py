"""A converter between the analog and the digital signal."""

import numpy as np

from ..arrays import Floats


def convert(rails: Floats, full_scale: float, bits: int) -> Floats:
    """Round to the nearest of 2**bits two's complement codes over +-full_scale, and clip."""
    half = 1 << (bits - 1)
    step = full_scale / half
    return np.clip(np.rint(rails / step), -half, half - 1) * step
