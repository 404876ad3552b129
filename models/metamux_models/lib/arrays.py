"""Array types. A signal has one row a chip or sample, and one column a rail: I, then Q."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def pad(signal: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """Zero rows before and after. `np.pad` takes longer than a frame's other array work."""
    padded = np.zeros((before + len(signal) + after, *signal.shape[1:]), signal.dtype)
    padded[before : before + len(signal)] = signal
    return padded


def to_complex(rails: Ints | Floats) -> Complexes:
    return np.asarray(rails[:, 0] + 1j * rails[:, 1], np.complex128)


def to_rails(signal: Complexes) -> Floats:
    return np.stack([signal.real, signal.imag], axis=1)
