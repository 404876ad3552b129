"""Overlap along frequency: the pulse is a spectrum, and each chip shifts it by 1/K of its width.

A Fourier transform turns this into the ordinary link and leaves white noise white, so the BER is
the same. So is the catch: the power gathers in a small part of the time, the information does not.
"""

import numpy as np
from scipy import fft

from ..channels.converter import convert
from ..channels.settings import Channel
from ..lib.arrays import Bits, Floats, to_complex, to_rails
from ..reference.link import decode
from ..settings import Link
from ..theory.floor import noise_variance


def modulate_in_frequency(link: Link, chips: Bits) -> Floats:
    """One OFDM symbol with a chip on each subcarrier, under a window: the pulse's transform."""
    length = len(chips) + link.overlap - 1
    symbol = fft.ifft(to_complex(2.0 * chips - 1), length, norm="ortho")
    return to_rails(fft.fftshift(symbol * fft.ifft(link.taps, length, norm="forward")))


def through_frequency_overlap(
    link: Link, channel: Channel, chips: Bits, ebn0_db: float, rng: np.random.Generator
) -> Bits:
    """Send one symbol and return its decoded chips. The converter's range follows the peak."""
    sent = modulate_in_frequency(link, chips)
    noisy = sent + np.sqrt(noise_variance(ebn0_db)) * rng.standard_normal(sent.shape)
    received = to_complex(convert(noisy, 1.01 * np.abs(noisy).max(), channel.enob))
    return decode(link, to_rails(fft.fft(fft.ifftshift(received), norm="ortho")))
