"""The phase noise's spectrum and the white noise, from what the fits leave.

The error across the signal is the phase noise, weighed by the signal's power, plus white noise. The
error along it is the white noise alone. A smooth spectrum is fitted, by maximum likelihood, so
that its expected periodogram matches the measured one. No shape is assumed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.optimize import least_squares
from scipy.signal.windows import tukey
from scipy.special import gammainccinv

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Floats
from metamux_models.phase_noise import Spectrum

from .fit import SMOOTHING, Fit

_HIGHEST = 0.45  # cycles a chip; a radio's filters may bend the noise beyond
_WHITE_BAND = (0.08, 0.4)
_LOWEST_BIN = 2  # lower ones went with the carrier's fit
_BEND_DB, _SLOPE_DB = 2.5, 4.0  # what is plausible from one half octave to the next
_UNDER_THE_FLOOR = 10**-1.5  # so far below the white noise, nothing can be seen
_MOST_FREEDOM = 3000  # the model of the periodogram is good to about 2%
_MOST_SPURS, _SPUR_BINS, _LOWEST_SPUR_BIN = 8, 3, 12


class Noise(NamedTuple):
    """smooth: the phase noise without its spurs, in the units of `Link.phase_noise`.
    spurs: pairs of an offset in cycles a chip and each sideband's level in dBc.
    white: the variance of a sample, against a payload's power.
    unexplained: the power, on that scale, that is neither white nor a turn of the phase.
    """

    smooth: Spectrum
    spurs: Spectrum
    white: float
    unexplained: float


def measure_noise(fits: Sequence[Fit], span: slice) -> Noise:
    count = len(fits[0].model[span])
    size = 2 * next_fast_len(count // 2 + 1)
    window = tukey(count, 0.5) / np.linalg.norm(tukey(count, 0.5))

    def periodogram(signal: Floats) -> Floats:
        return np.asarray(np.abs(rfft(window * signal, size)) ** 2)

    across, along, spread, white = np.zeros((4, size // 2 + 1))
    for fit in fits:
        weight = np.abs(fit.model[span]) ** 2
        power = np.average(weight, weights=window**2)
        error = (fit.error * fit.model.conj())[span] / power
        phase = fit.phase[span] + error.imag
        trend = np.polyval(np.polyfit(np.arange(count), phase, 1), np.arange(count))
        across += periodogram(phase - trend) / len(fits)
        along += periodogram(error.real) / len(fits)
        white += 2 * power * periodogram(error.real) / len(fits)
        spread += periodogram(weight / power - 1) / len(fits)

    offsets = SAMPLES_PER_CHIP * np.arange(len(across)) / size
    floor, variance = (_level(each, offsets) for each in (along, white))
    model = _Periodogram(offsets, periodogram(np.ones(count)), spread, floor, len(fits))
    levels = model.fit(across)
    while len(model.spurs) < _MOST_SPURS and model.add_spur(across, levels):
        levels = model.fit(across)
    visible = np.maximum(levels, 10 * np.log10(_UNDER_THE_FLOOR * floor))
    per_chip = visible - 10 * np.log10(SAMPLES_PER_CHIP)
    return Noise(
        tuple(zip(model.knots.tolist(), per_chip.tolist(), strict=True)),
        tuple(sorted(model.spurs)),
        variance,
        max(float((white - variance)[offsets < _HIGHEST].sum()) * 2 / size, 0),
    )


def _level(powers: Floats, offsets: Floats) -> float:
    """Of white noise: the median of a few bands' means, which a stray tone does not move."""
    inside = powers[(offsets > _WHITE_BAND[0]) & (offsets < _WHITE_BAND[1])]
    return max(float(np.median([band.mean() for band in np.array_split(inside, 7)])), 1e-12)


class _Periodogram:
    """What to expect across the signal. Densities are for each cycle a sample."""

    def __init__(self, offsets: Floats, leak: Floats, spread: Floats, floor: float, frames: int):
        self._offsets, self._floor, self._frames = offsets, floor, frames
        self._size = size = 2 * (len(offsets) - 1)
        self._leak, self._spread = irfft(leak), irfft(spread)
        centred = np.roll(np.pad(SMOOTHING, (0, size - len(SMOOTHING))), -(len(SMOOTHING) // 2))
        # The signal's changing power spreads only the phase that was too fast to be followed.
        self._fast = (1 - rfft(centred).real / SMOOTHING.sum()) ** 2
        lowest = offsets[_LOWEST_BIN]
        self.knots = np.geomspace(lowest, _HIGHEST, round(2 * np.log2(_HIGHEST / lowest)) + 1)
        self._places = np.log(np.maximum(offsets, lowest))
        top = np.searchsorted(offsets, _HIGHEST)
        self._edges = np.unique(np.geomspace(_LOWEST_BIN, top, 3 * len(self.knots)).astype(int))
        self._lines, self._used = np.zeros(len(offsets)), np.ones(len(offsets))
        self.spurs: list[tuple[float, float]] = []

    def _seen(self, density: Floats) -> Floats:
        lags = irfft(density) * self._leak + irfft(density * self._fast) * self._spread
        return np.asarray(rfft(lags).real)

    def _density(self, levels: Floats) -> Floats:
        return np.asarray(10 ** (np.interp(self._places, np.log(self.knots), levels) / 10))

    def _bands(self, powers: Floats) -> Floats:
        return np.add.reduceat(powers * self._used, self._edges)[:-1]

    def fit(self, measured: Floats) -> Floats:
        """The level at each knot, in dB."""
        bins = self._bands(np.ones(len(measured)))
        kept = bins > 0
        freedom = np.minimum(0.75 * self._frames * bins, _MOST_FREEDOM)[kept]
        sums, fixed = self._bands(measured)[kept], self._seen(self._lines) + self._floor
        hats = [np.interp(self._places, np.log(self.knots), row) for row in np.eye(len(self.knots))]
        order = len(self.knots)
        prior = np.vstack(
            [np.diff(np.eye(order), n, axis=0) / dB for n, dB in ((2, _BEND_DB), (1, _SLOPE_DB))]
        )

        def expected(levels: Floats) -> Floats:
            return np.maximum(self._bands(self._seen(self._density(levels)) + fixed)[kept], 1e-30)

        def misfit(levels: Floats) -> Floats:
            # A cube root makes a chi-squared variable nearly normal.
            deviations = 3 * np.sqrt(freedom) * (np.cbrt(sums / expected(levels)) - 1) + 1 / (
                3 * np.sqrt(freedom)
            )
            return np.concatenate([deviations, prior @ levels])

        def slopes(levels: Floats) -> Floats:
            density, mean = self._density(levels), expected(levels)
            rises = np.array([self._bands(self._seen(density * hat))[kept] for hat in hats]).T
            factor = -np.sqrt(freedom) * np.cbrt(sums / mean) / mean * np.log(10) / 10
            return np.vstack([factor[:, None] * rises, prior])

        centres = self._offsets[(self._edges[:-1] + self._edges[1:] - 1) // 2][kept]
        rough = np.maximum(sums / bins[kept] - self._floor, self._floor / 10)
        start = np.interp(np.log(self.knots), np.log(centres), 10 * np.log10(rough))
        bounded = np.clip(start, -199, 99)
        return np.asarray(
            least_squares(misfit, bounded, slopes, (-200, 100), ftol=1e-3, max_nfev=25).x
        )

    def add_spur(self, measured: Floats, levels: Floats) -> bool:
        """The highest line, if chance would not give it. The smooth fit then passes it over."""
        expected = self._seen(self._density(levels) + self._lines) + self._floor
        ratios = measured / expected * self._used
        peak = _LOWEST_SPUR_BIN + int(ratios[_LOWEST_SPUR_BIN : self._edges[-1]].argmax())
        if ratios[peak] < 1.5 * gammainccinv(self._frames, 1e-4 / len(ratios)) / self._frames:
            return False
        near = slice(peak - _SPUR_BINS, peak + _SPUR_BINS + 1)
        beside = np.median(ratios[max(peak - 8 * _SPUR_BINS, _LOWEST_BIN) : peak + 8 * _SPUR_BINS])
        excess = np.maximum(measured - min(beside, 1) * expected, 0)[near]
        self._lines[peak] += excess.sum()
        self._used[near] = 0
        offset = np.average(self._offsets[near], weights=excess)
        self.spurs.append((float(offset), float(10 * np.log10(excess.sum() / self._size))))
        return True
