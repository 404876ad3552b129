"""The ideal channel: white noise at one sample a chip, then a converter."""

from typing import TypeVar

import numpy as np

from ..lib.arrays import Floats, Ints
from ..lib.fixed import saturate
from ..settings import Link
from ..theory.floor import noise_variance
from .converter import convert
from .settings import Channel

Samples = TypeVar("Samples", Ints, Floats)


def through_ideal(
    channel: Channel,
    link: Link,
    samples: Samples,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    rms: float = 1.0,
    code_rate: float = 1.0,
) -> Samples:
    """What the decoder receives of the modulator's `samples`, in the same units.

    `rms` is the modulator's RMS output on one rail. Integers stay integers of `sample_bits`.
    The converter's range is set as an operator would set it: to 6 times the RMS of signal and
    noise, or less if the signal's peak and 5 sigma of noise cannot reach that far.
    """
    sigma = np.sqrt(noise_variance(ebn0_db) / code_rate)
    full_scale = min(6 * np.hypot(1, sigma), np.abs(link.taps).sum() + 5 * sigma)
    noisy = samples + rms * sigma * rng.standard_normal(samples.shape)
    received = convert(noisy, rms * full_scale, channel.enob)
    if samples.dtype.kind == "i":
        received = saturate(np.rint(received).astype(np.int64), link.sample_bits)
    return received.astype(samples.dtype, copy=False)
