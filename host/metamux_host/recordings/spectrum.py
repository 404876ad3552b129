"""What a spectrum tells of the signal's carrier and chip rate, and of other stations.

Frequencies are in cycles a sample, unless they are said to be in cycles a chip.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage
from scipy.signal import windows

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Complexes, Floats
from metamux_models.settings import Link
from metamux_models.transmit.interpolator import ROLL_OFF, interpolator_weights

from .band_stop import Bands
from .tuning import loudest

BAND_EDGE = (1 + ROLL_OFF) / 2  # in cycles a chip

_MOST_LOBES = 64
_CELLS_PER_LOBE = 12
_LOBE_DEPTH = 10  # a lobe's width is taken where its density has fallen by this factor
_RATE_DOUBT = 1.6  # a lobe's width gives the chip rate to within this factor
_MODEL_BINS, _STATION_BINS = 1 << 14, 1 << 10
_STATION_EXCESS = 8
_WORST_IMAGE = 0.2
_WILD = 10  # times the RMS


class Lobe(NamedTuple):
    centre: float
    width: float
    density: float


class Spectrum:
    """One transform of a stretch of samples, without their mean."""

    def __init__(self, samples: Complexes) -> None:
        # One wild sample, as a damaged float is, would cover the whole spectrum.
        limit = _WILD * loudest(samples, 1024) or np.inf
        centred = np.where(np.abs(samples) > limit, 0, samples)
        self.mean = complex(centred.mean())
        centred -= self.mean
        centred /= max(np.abs(centred.view(np.float64)).max(), 1e-300)
        tapered = centred.astype(np.complex64)
        ramp = windows.hann(2 * (len(samples) // 64))[: len(samples) // 64]
        tapered[: len(ramp)] *= ramp
        tapered[len(tapered) - len(ramp) :] *= ramp[::-1]
        self._bins = fft.fft(tapered, 1 << (len(samples) - 1).bit_length(), overwrite_x=True)
        self._powers = np.abs(self._bins) ** 2

    def image(self) -> complex:
        """How much of their conjugate the recorder added to the samples; 0 if that is unclear.

        Without it, opposite frequencies are unrelated. Each pair weighs by how well it shows it.
        """
        count = len(self._bins) // 2
        upper, lower = self._bins[1:count], self._bins[:count:-1]
        above, below = (
            ndimage.uniform_filter1d(powers.astype(np.float64), 64) + 1e-20
            for powers in (self._powers[1:count], self._powers[:count:-1])
        )
        weights = (above + below) / (above * below)
        certainty = weights @ (above + below)
        share = complex(weights @ (upper * lower) / certainty)
        return share if 4 / np.sqrt(certainty) < abs(share) < _WORST_IMAGE else 0

    def lobes(self, width: float, doubt: float) -> list[Lobe]:
        """The humps whose width is within a factor `doubt` of this, the highest first."""
        count = len(self._powers)
        group = 1 << max(int(width * count / _CELLS_PER_LOBE), 1).bit_length() - 1
        if count < 16 * group or width * count < 16:
            return []
        # A median passes over spikes and carriers.
        cells = np.partition(self._powers.reshape(-1, group), group // 2)[:, group // 2].astype(
            float
        )
        span = width * len(cells)
        density = ndimage.convolve1d(cells, windows.hann(int(span / 4) * 2 + 3), mode="wrap")
        is_peak = density == ndimage.maximum_filter1d(density, int(span) + 1, mode="wrap")
        peaks = np.flatnonzero(is_peak & (density > 4 * _surroundings(density, span)))
        found = []
        for peak in peaks[np.argsort(-density[peaks])][:_MOST_LOBES]:
            centre, breadth = _extent(density, peak, int(doubt * span) + 2)
            if 1 / doubt <= breadth / span <= doubt:
                middle = (centre * group + (group - 1) / 2) / count
                level = density[peak] / span
                found.append(Lobe((middle + 0.5) % 1 - 0.5, breadth / len(cells), level))
        return found

    def chip_rate(self, lobe: Lobe, rough: float) -> float | None:
        """The exact rate of a signal whose rate is about `rough`, if it has one.

        The two edges of its band are copies of each other, one chip rate apart.
        """
        count = len(self._bins)
        near, far = (1 - BAND_EDGE) * rough / _RATE_DOUBT, BAND_EDGE * rough * _RATE_DOUBT
        length = min(int((far - near) * count), count // 2)
        if length < 256:
            return None
        size = 1 << (2 * length - 1).bit_length()
        upper = round((lobe.centre + near) * count)
        lower = round((lobe.centre - near) * count) - length
        product = fft.ifft(self._whitened(upper, length), size)
        product *= fft.ifft(self._whitened(lower, length), size).conj()
        product *= self._is_on(lobe, size)
        lines = np.abs(fft.fft(product)) ** 2
        rates = (upper - lower + fft.fftfreq(size, 1 / size)) / count
        highest = min(rough * _RATE_DOUBT, 1.001 / (2 * BAND_EDGE))
        allowed = np.flatnonzero((rates > rough / _RATE_DOUBT) & (rates < highest))
        if not len(allowed):
            return None
        best = allowed[np.argmax(lines[allowed])]
        if lines[best] <= 32 * np.median(lines.take(best + np.arange(-512, 512), mode="wrap")):
            return None
        slow = product * np.exp(-2j * np.pi * best / size * np.arange(size))
        fine = np.abs(fft.fft(slow.reshape(64, -1).sum(axis=1), 1 << 16))
        return float(rates[best] + fft.fftfreq(len(fine), 1 / 64)[np.argmax(fine)] / count)

    def _whitened(self, first: int, length: int) -> Complexes:
        """Other stations then weigh no more than the signal's faint edges."""
        places = np.arange(first, first + length)
        powers = self._powers.take(places, mode="wrap").astype(np.float64)
        density = np.maximum(ndimage.uniform_filter1d(powers, 64), 1e-20)
        return self._bins.take(places, mode="wrap") / np.sqrt(density, dtype=np.float32)

    def _is_on(self, lobe: Lobe, size: int) -> Floats:
        """At each of `size` instants, whether the lobe is there: a burst may be short."""
        count = len(self._bins)
        length = min(max(int(lobe.width * count), 16), size)
        first = round(lobe.centre * count) - length // 2
        bins = self._bins.take(first + np.arange(length), mode="wrap")
        power = np.abs(fft.ifft(bins, 1 << (length - 1).bit_length())).astype(np.float64) ** 2
        power = ndimage.uniform_filter1d(power, 32)
        return np.repeat(power > power.max() / 100, size // len(power))


@lru_cache(maxsize=8)
def main_lobe(link: Link) -> Lobe:
    """The link's own, in cycles a chip. It is off centre only for taps that pass no DC."""
    density = _density(link)
    centre, breadth = _extent(density, int(np.argmax(density)), _MODEL_BINS // 2)
    cell = SAMPLES_PER_CHIP / _MODEL_BINS
    return Lobe(abs((centre * cell + 1) % 2 - 1), breadth * cell, float(density.max()))


def stations(link: Link, baseband: Complexes) -> Bands:
    """The bands, in cycles a chip, that hold much more than the signal and its noise explain."""
    if len(baseband) < 4 * _STATION_BINS or not (peak := np.abs(baseband).max()):
        return ()
    segments = baseband[: len(baseband) // _STATION_BINS * _STATION_BINS].reshape(-1, _STATION_BINS)
    tapered = (segments * (windows.blackmanharris(_STATION_BINS) / peak)).astype(np.complex64)
    heard = np.mean(np.abs(fft.fft(tapered, overwrite_x=True)) ** 2, axis=0, dtype=np.float64)
    heard, cell = fft.fftshift(heard), SAMPLES_PER_CHIP / _STATION_BINS
    offsets = (np.arange(_STATION_BINS) - _STATION_BINS // 2) * cell
    sent = np.roll(_density(link), _MODEL_BINS // 2 + _MODEL_BINS // _STATION_BINS // 2)
    sent = sent.reshape(_STATION_BINS, -1).mean(axis=1)
    # Wide enough to fill the pulse's nulls, and to bear a carrier that is a little off.
    envelope = ndimage.maximum_filter1d(sent, 2 * int((0.5 / link.overlap + 0.015) / cell) + 1)
    is_lobe = envelope > envelope.max() / 100
    expected = envelope * heard[is_lobe].sum() / sent[is_lobe].sum()
    floor = np.percentile(heard[np.abs(offsets) < BAND_EDGE], 20)
    is_station = (heard > _STATION_EXCESS * (expected + floor)) & ~is_lobe
    is_outside = np.abs(offsets) > BAND_EDGE + 0.015
    is_stopped = ndimage.binary_dilation(is_station, iterations=2)
    if (is_station & is_outside).any():
        is_stopped |= is_outside
    edges = offsets[0] - cell / 2 + cell * np.flatnonzero(np.diff(is_stopped, prepend=0, append=0))
    return tuple(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


@lru_cache(maxsize=8)
def _density(link: Link) -> Floats:
    """Of the transmitted signal at two samples a chip, in the order of a transform."""
    pulse = np.tile(fft.fft(link.taps, _MODEL_BINS // SAMPLES_PER_CHIP), SAMPLES_PER_CHIP)
    return np.asarray(np.abs(pulse * fft.fft(interpolator_weights(), _MODEL_BINS)) ** 2)


def _surroundings(density: Floats, span: float) -> Floats:
    """The density beside each cell, on its quieter side. A wide lobe has only the band's least."""
    if 5 * span > len(density):
        return np.full(len(density), density.min())
    beside = ndimage.uniform_filter1d(density, int(span), mode="wrap")
    return np.minimum(np.roll(beside, int(2 * span)), np.roll(beside, -int(2 * span)))


def _extent(density: Floats, peak: int, reach: int) -> tuple[float, float]:
    """The centre of mass and the width of the lobe around a peak, in cells."""
    places = np.arange(peak + 1 - _fall(density, peak, -reach), peak + _fall(density, peak, reach))
    weights = density.take(places, mode="wrap")
    return float(places @ weights / weights.sum()), len(places)


def _fall(density: Floats, peak: int, reach: int) -> int:
    side = density.take(peak + np.arange(0, reach, np.sign(reach)), mode="wrap")
    is_low = side < density[peak] / _LOBE_DEPTH
    return int(np.argmax(is_low)) if is_low.any() else abs(reach)
