"""The angle of a complex number, by CORDIC."""

import numpy as np
from numba import njit

from ..lib.fixed import wrap

ANGLE_BITS = 20  # a whole turn is 2**ANGLE_BITS
GUARD_BITS = 2  # of fraction, against the shifts' truncation
CORDIC_ANGLES = tuple(round(np.arctan(2.0**-i) / (2 * np.pi) * 2**ANGLE_BITS) for i in range(17))


@njit(cache=True)
def angle(x: int, y: int) -> int:
    """The signed angle of x + jy."""
    x, y, total = x << GUARD_BITS, y << GUARD_BITS, 0
    if x < 0:
        x, y, total = -x, -y, 1 << (ANGLE_BITS - 1)
    for shift, step in enumerate(CORDIC_ANGLES):
        sign = -1 if y < 0 else 1
        x, y, total = x + sign * (y >> shift), y - sign * (x >> shift), total + sign * step
    return wrap(total, ANGLE_BITS)
