"""The link behind a brick-wall filter: how much of the band does it need?"""

import numpy as np
from scipy import fft

from ..channels.ideal import through_ideal
from ..channels.settings import Channel
from ..lib.arrays import Bits, Floats
from ..reference.link import decode, modulate
from ..settings import Link


def band_limited(samples: Floats, band: float) -> Floats:
    """Keep the middle `band` of the spectrum, as a share of the sample rate."""
    length = fft.next_fast_len(2 * len(samples), real=True)
    spectrum = fft.rfft(samples, length, axis=0)
    spectrum[fft.rfftfreq(length) > band / 2] = 0
    return fft.irfft(spectrum, length, axis=0)[: len(samples)]


def through_band_limit(
    link: Link,
    channel: Channel,
    chips: Bits,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    band: float,
) -> Bits:
    """Send a frame, filter it, and decode it with a receiver that does not know of the filter."""
    received = through_ideal(channel, link, modulate(link, chips), ebn0_db, rng)
    return decode(link, band_limited(received, band))
