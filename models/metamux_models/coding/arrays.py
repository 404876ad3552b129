"""The decoder works in single precision, which fills a vector with twice the numbers."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Pairs = NDArray[np.complex64]

# Without the GIL, so that threads decode side by side; and without checks for a zero divisor,
# which would keep loops from being vectorized.
kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

# Until it has seen a large block freed, glibc hands each codeword's arrays back to the system,
# and their page faults take a fifth of the time.
np.empty(16 << 20, np.uint8)
