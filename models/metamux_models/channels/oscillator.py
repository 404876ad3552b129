"""An oscillator's phase, as an endless stream with a given spectrum.

The spectrum spans six decades or more, so it is cut into bands, each made at a sixteenth of the
rate of the one above. A band is Gaussian noise from overlapping, windowed inverse FFTs.
"""

from functools import lru_cache

import numpy as np

from ..lib.arrays import Floats
from ..phase_noise import Spectrum, band_powers

_BLOCK = 8192
_RATIO = 16
_HANDOVER_BINS = (8, 24)  # across these a band takes over from the slower one
_SLOWEST = 1e-10  # cycles a sample; what is slower is a constant phase to any burst
_WINDOW = np.sin(np.pi * (np.arange(_BLOCK) + 0.5) / _BLOCK)


class Oscillator:
    """`table` has offsets in Hz and levels in dBc/Hz. How the stream is cut changes no value."""

    def __init__(self, table: Spectrum, sample_rate_hz: float, rng: np.random.Generator) -> None:
        bands = _band_deviations(table, sample_rate_hz)
        band = None
        for deviations, own_rng in zip(bands[::-1], rng.spawn(len(bands)), strict=True):
            band = _Band(deviations, band, own_rng)
        assert band
        self._fastest = band

    def phases(self, count: int) -> Floats:
        """The next samples, in radians."""
        return self._fastest.take(count)


class _Band:
    """One band's noise, with that of all the slower ones."""

    def __init__(self, deviations: Floats, slower: "_Band | None", rng: np.random.Generator):
        self._deviations, self._slower, self._rng = deviations, slower, rng
        self._overlap, self._ready = self._block()[_BLOCK // 2 :], np.zeros(0)
        self._last_slow = slower.take(1) if slower else np.zeros(1)

    def take(self, count: int) -> Floats:
        missing = range(len(self._ready), count, _BLOCK // 2)
        ready = np.concatenate([self._ready, *(self._half_block() for _ in missing)])
        self._ready = ready[count:]
        return ready[:count]

    def _block(self) -> Floats:
        draws = self._rng.standard_normal(2 * len(self._deviations)).view(np.complex128)
        return _WINDOW * np.fft.irfft(self._deviations * draws, _BLOCK, norm="forward")

    def _half_block(self) -> Floats:
        first, second = self._block().reshape(2, -1)
        noise, self._overlap = first + self._overlap, second
        if self._slower:
            slow = np.concatenate([self._last_slow, self._slower.take(len(noise) // _RATIO)])
            noise += np.interp(np.arange(len(noise)) / _RATIO, np.arange(len(slow)), slow)
            self._last_slow = slow[-1:]
        return noise


@lru_cache(maxsize=16)
def _band_deviations(table: Spectrum, sample_rate_hz: float) -> list[Floats]:
    """For each band, fastest first, the deviation of each bin's real and imaginary part."""
    bands: list[Floats] = []
    lowest = max(table[0][0], _SLOWEST * sample_rate_hz)
    while True:
        spacing = sample_rate_hz / _BLOCK / _RATIO ** len(bands)
        bins = np.arange(_RATIO * _HANDOVER_BINS[1] if bands else _BLOCK // 2 + 1)
        share = np.interp(bins / _RATIO, _HANDOVER_BINS, (1, 0)) if bands else np.ones(len(bins))
        is_last = _HANDOVER_BINS[0] * spacing < lowest
        if not is_last:
            share *= np.interp(bins, _HANDOVER_BINS, (0, 1))
        edges = spacing * np.append(0, bins + 0.5)
        bands.append(np.sqrt(share * band_powers(table, edges) / 2))
        bands[-1][0] *= 2  # at zero there is one real part for both sides
        if is_last:
            return bands
