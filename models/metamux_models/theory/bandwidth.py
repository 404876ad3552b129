"""The paper's measures of occupied bandwidth, for pulses and for recorded signals.

A spectrum here is a power density over one sample rate, with 0 Hz at index `len // 2`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.signal import welch

from ..errors import MetamuxError
from ..lib.arrays import Complexes, Floats

_BINS_PER_TAP = 256


@dataclass(frozen=True)
class Bandwidths:
    """Two-sided widths. None means that the spectrum is above the bound up to the band's edge.

    main_lobe: to where the spectrum first falls by 35 dB, as an analyzer's markers read it. A
        Taylor pulse's sidelobes all but touch that bound, so in a recording's noisy estimate
        they can widen `psd_35_db`.
    """

    main_lobe: float | None
    psd_35_db: float | None
    psd_50_db: float | None
    power_99: float


def frequencies(spectrum: Floats) -> Floats:
    """Each bin's frequency in cycles a sample."""
    return np.fft.fftshift(np.fft.fftfreq(len(spectrum)))


def pulse_spectrum(taps: Floats) -> Floats:
    """|H(f)|^2, which is also the spectrum of independent chips sent through the pulse."""
    bins = _BINS_PER_TAP << (len(taps) - 1).bit_length()
    return np.fft.fftshift(np.abs(np.fft.fft(taps, bins)) ** 2)


def signal_spectrum(blocks: Iterable[Complexes], bins: int = 4096) -> Floats:
    """Welch's estimate over a stream of blocks, with a window that leaks less than -90 dB."""
    total, count, held = np.zeros(bins), 0, np.zeros(0, np.complex128)
    for block in blocks:
        held = np.concatenate([held, block])
        if len(held) >= bins:
            segments = len(held) // (bins // 2) - 1
            _, density = welch(
                held, window="blackmanharris", nperseg=bins, detrend=False, return_onesided=False
            )
            total, count = total + segments * density, count + segments
            held = held[segments * (bins // 2) :]
    if not total.any():
        raise MetamuxError(f"a spectrum needs at least {bins} samples, not all of them zero")
    return np.fft.fftshift(total / count)


def bounded_psd_width(spectrum: Floats, attenuation_db: float) -> float | None:
    """The band, in cycles a sample, outside which the density is that far below its peak."""
    above = np.flatnonzero(spectrum > spectrum.max() * 10 ** (-attenuation_db / 10))
    width = float((above[-1] - above[0] + 1) / len(spectrum))
    return width if width < 0.9 else None


def main_lobe_width(spectrum: Floats) -> float | None:
    """The band around the peak, in cycles a sample, that stays within 35 dB of it."""
    below = np.flatnonzero(np.roll(spectrum, -spectrum.argmax()) < spectrum.max() * 10**-3.5)
    return float((len(spectrum) - 1 - below[-1] + below[0]) / len(spectrum)) if len(below) else None


def power_width(spectrum: Floats, share: float = 0.99) -> float:
    """The band, in cycles a sample, that leaves equal parts of the other power on each side."""
    below = np.concatenate([[0], np.cumsum(spectrum)]) / spectrum.sum()
    low, high = np.interp([(1 - share) / 2, (1 + share) / 2], below, np.linspace(0, 1, len(below)))
    return float(high - low)


def bandwidths(spectrum: Floats, sample_rate: float) -> Bandwidths:
    """In the unit of `sample_rate`: give a pulse's K to get them in units of 1/T."""
    bounded = [main_lobe_width(spectrum), *(bounded_psd_width(spectrum, db) for db in (35, 50))]
    main_lobe, at_35, at_50 = (width and width * sample_rate for width in bounded)
    return Bandwidths(main_lobe, at_35, at_50, power_width(spectrum) * sample_rate)
