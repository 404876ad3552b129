"""The pulses that overlap."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.signal import windows

from .lib.arrays import Floats

# The paper gives no nbar: these values match its bandwidths. Nor does it give the Gaussian's
# width: this is the customary window, 2.5 standard deviations to each side.
PULSES: dict[str, Callable[[int], Floats]] = {
    "rect": windows.boxcar,
    "taylor35": lambda taps: windows.taylor(taps, nbar=5, sll=35),
    "taylor50": lambda taps: windows.taylor(taps, nbar=8, sll=50),
    "gaussian": lambda taps: windows.gaussian(taps, std=max(taps - 1, 1) / 5),
    "hamming": windows.hamming,
}


@lru_cache(maxsize=64)
def pulse_taps(pulse: str | tuple[float, ...], overlap: int) -> Floats:
    """The taps of a named or listed pulse, scaled to unit energy."""
    taps = np.asarray(PULSES[pulse](overlap) if isinstance(pulse, str) else pulse, np.float64)
    taps = taps / np.abs(taps).max()  # so that squares of any scale stay finite
    taps /= np.linalg.norm(taps)
    taps.flags.writeable = False
    return taps
