"""Pulse taps from a file."""

import numpy as np

from metamux_models.pulses import PULSES


def read_pulse(name_or_path: str) -> str | tuple[float, ...]:
    """A pulse's name as it is, or else the taps in that file."""
    return name_or_path if name_or_path in PULSES else tuple(np.loadtxt(name_or_path, ndmin=1))
