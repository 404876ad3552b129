"""The three ways in which the integer model drops bits. Each takes numbers or arrays."""

from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from .arrays import Ints

Whole = TypeVar("Whole", int, Ints)


@register_jitable
def round_shift(value: Whole, shift: int) -> Whole:
    """Divide by 2**shift, rounding halves up."""
    return (value + ((1 << shift) >> 1)) >> shift


@register_jitable
def saturate(value: Whole, bits: int) -> Whole:
    """Clamp to the range of a signed word."""
    limit = 1 << (bits - 1)
    return np.minimum(np.maximum(value, -limit), limit - 1)


@register_jitable
def wrap(value: Whole, bits: int) -> Whole:
    """Keep the low bits, as a signed word."""
    limit = 1 << (bits - 1)
    return ((value + limit) & (2 * limit - 1)) - limit


@register_jitable
def narrow(value: float, shift: int, bits: int) -> float:
    """Round and saturate a whole number that a double holds, in a way that vectorizes."""
    limit = float(1 << (bits - 1))
    return min(max(np.floor(value * (1 / (1 << shift)) + 0.5), -limit), limit - 1)
