"""The decoder works in single precision, which fills a vector with twice the numbers."""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Pairs = NDArray[np.complex64]
