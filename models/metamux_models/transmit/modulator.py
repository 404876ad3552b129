"""The overlap modulator."""

import numpy as np

from ..design import design
from ..formats import Formats
from ..lib.arrays import Bits, Ints
from ..lib.fir import fir
from ..settings import Link
from ..tables import Table


def modulate(link: Link, chips: Bits, taps: Ints | None = None) -> Ints:
    """N chips become N + K - 1 samples. Only `taps` of one's own can make them saturate."""
    taps = design(link).tables[Table.PULSE] if taps is None else taps
    signs = 2 * chips.astype(np.int64) - 1
    return fir(signs, taps[: link.overlap], Formats(link).modulator_shift, link.sample_bits)
