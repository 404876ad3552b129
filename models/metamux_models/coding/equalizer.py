"""A linear MMSE equalizer that takes the decoder's beliefs, by expectation propagation."""

from functools import lru_cache

import numpy as np
from scipy import fft

from ..lib.arrays import Floats
from .arrays import Pairs, Singles, kernel
from .beliefs import LEAST_VARIANCE, believe
from .curves import CELL
from .drift import Drift
from .neighbours import correct
from .spectra import Noise, Response, Sums, scale_change, variance_change

_FIRST_FITS = 3
# Once most chips are known, wrong neighbours confirm each other: errors are larger than they seem.
_CAUTION = 0.3
_EASY_ROUNDS = 2  # are enough well above the waterfall, where pairs of chips would only cost time


class Equalizer:
    """Estimates the N chips in N + K - 1 samples, given a mean for each and one variance for all.

    samples: of the frames of one codeword, with the shape (frames, N + K - 1, 2).
    coded: picks the bits of a frame that belong to the codeword, counted I, Q, I, ...
    signs: -1 where one of those was sent inverted.
    tracked: the samples follow pilots, and have drifted since. Else gain, phase and timing are
        exact. The noise's spectrum is measured in either case.
    """

    def __init__(
        self,
        taps: Floats,
        samples: Floats,
        coded: slice = slice(None),
        signs: Singles | int = 1,
        tracked: bool = False,
    ) -> None:
        frames, count = samples.shape[:2]
        self._chips, cells = count - len(taps) + 1, fft.next_fast_len(-(-count // CELL))
        self._coded, self._signs = coded, signs
        self._pulse, gain = _pulse_spectrum(tuple(taps), cells * CELL)
        padded = np.zeros((frames, cells * CELL, 2), np.float32)
        padded[:, :count] = samples
        signal = padded.view(np.complex64)[..., 0]
        self._drift = Drift(signal) if tracked else None
        self._response: Response | None = None
        self._spectrum = fft.fft(signal)
        self._inverse = np.ones((frames, cells), np.complex64)
        self._means, self._variance = np.zeros_like(signal), np.ones(frames)
        self._mean_spectrum, self._estimates = self._means, np.empty_like(signal)
        self._noise_share = count / self._chips  # the tail adds noise, and no chips
        some = np.abs(self._spectrum[:, :: CELL - 1]) ** 2
        quiet = np.partition(some, cells // 3)[:, cells // 3].astype(float)
        self._noise = Noise(quiet / self._chips, cells)
        for _ in range(_FIRST_FITS):
            self._noise.measure(self._sums())
        if self._drift:
            self._response = Response(gain, self._noise.density)
            self._measure_response()
        self._rounds, self._overlap = 0, len(taps)
        self._correction = np.zeros((frames, 2 * self._chips), np.float32)
        self._estimate()
        if self._drift and self._drift.search(self._estimates):
            self._spectrum = fft.fft(self._drift.corrected(), overwrite_x=True)
            self._noise.measure(self._sums())
            self._estimate()

    @property
    def noise(self) -> Floats:
        """For each frame, the noise's density over frequency, as a variance on one rail."""
        return self._noise.density / self._noise_share

    def _all_soft_bits(self) -> Singles:
        """What the samples and the other chips say of each bit that was sent, as a soft bit."""
        soft_bits = _rails(self._estimates)[:, : 2 * self._chips] * _column(2 / self._error)
        if self._rounds > _EASY_ROUNDS:
            soft_bits += self._correction
        return soft_bits

    def soft_bits(self) -> Singles:
        return self._all_soft_bits()[:, self._coded] * self._signs

    def learn(self, decoded: Singles) -> None:
        """Take the decoder's soft bits, and estimate again."""
        if self._drift and self._rounds:
            self._drift.follow(self._means, self._variance, self._pulls, self._precisions)
            self._spectrum = fft.fft(self._drift.corrected(), overwrite_x=True)
        soft_bits = self._all_soft_bits()
        np.multiply(decoded, self._signs, out=soft_bits[:, self._coded])
        believe(
            soft_bits, _rails(self._estimates), self._error, _rails(self._means), self._variance
        )
        self._mean_spectrum = fft.fft(self._means)
        scale = _column(scale_change(self._sums()))
        self._means *= scale
        self._mean_spectrum *= scale
        self._variance *= variance_change(self._sums(), self._noise.density)
        self._rounds += 1
        # Noise and response can each explain some of the same residual, so they take turns.
        if self._rounds % 2:
            self._noise.measure(self._sums())
        else:
            self._measure_response()
        self._estimate()
        if self._rounds > _EASY_ROUNDS:
            correct(self._correction, soft_bits, self._doubts(), self._overlap)

    def _doubts(self) -> Singles:
        """The spectrum of the error that the means keep, once the samples have been heard."""
        noise = np.repeat(self._noise.density.astype(np.float32), CELL, axis=1)
        return noise / (np.abs(self._pulse) ** 2 + noise / _column(self._variance))

    def _state(self) -> tuple[Pairs, Pairs, Pairs, Pairs, Singles, Singles]:
        variance, noise = self._variance.astype(np.float32), self._noise.density.astype(np.float32)
        return self._spectrum, self._inverse, self._pulse, self._mean_spectrum, variance, noise

    def _sums(self) -> Sums:
        return Sums(*_sum_cells(*self._state(), np.float32(0.5 / self._chips)))

    def _measure_response(self) -> None:
        if self._response:
            self._response.measure(self._sums())
            self._inverse = self._response.inverse()

    def _estimate(self) -> None:
        weighed, self._precisions = _weigh(*self._state())
        self._pulls = fft.ifft(weighed, overwrite_x=True)
        precision = self._precisions.mean(axis=1)
        _move(_rails(self._means), _rails(self._pulls), 1 / precision, _rails(self._estimates))
        caution = 1 + _CAUTION * np.maximum(1 - self._variance, 0) ** 3
        self._error = np.maximum(caution * (1 / precision - self._variance), LEAST_VARIANCE)


def _rails(signal: Pairs) -> Singles:
    return signal.view(np.float32)


def _column(values: Floats) -> Singles:
    return values.astype(np.float32)[:, None]


@lru_cache(maxsize=8)
def _pulse_spectrum(taps: tuple[float, ...], length: int) -> tuple[Pairs, Floats]:
    """And its mean power in each cell."""
    spectrum = fft.fft(taps, length)
    return spectrum.astype(np.complex64), (np.abs(spectrum) ** 2).reshape(-1, CELL).mean(axis=1)


@kernel
def _sum_cells(
    spectrum: Pairs,
    inverse: Pairs,
    pulse: Pairs,
    means: Pairs,
    variance: Singles,
    noise: Singles,
    scale: np.float32,
) -> Floats:
    """The fields of `Sums`. `scale` turns a bin's power into a variance on one rail."""
    sums = np.empty((7, noise.shape[0], noise.shape[1]))
    for frame in range(noise.shape[0]):
        for cell in range(noise.shape[1]):
            weights = squares = errors = weighted = along = across = predicted = np.float32(0)
            for offset in range(CELL):
                n = np.uint64(cell * CELL + offset)
                prediction = pulse[n] * means[frame, n]
                residual = spectrum[frame, n] * inverse[frame, cell] - prediction
                weight = np.float32(1) / (variance[frame] * _power(pulse[n]) + noise[frame, cell])
                error, product = weight * _power(residual), residual * prediction.conjugate()
                weights += weight
                squares += weight * weight
                errors += error
                weighted += weight * error
                along += weight * product.real
                across += weight * product.imag
                predicted += weight * _power(prediction)
            sums[0, frame, cell], sums[1, frame, cell] = weights, squares
            sums[2, frame, cell], sums[3, frame, cell] = scale * errors, scale * weighted
            sums[4, frame, cell], sums[5, frame, cell] = scale * along, scale * across
            sums[6, frame, cell] = scale * predicted
    return sums


@kernel
def _weigh(
    spectrum: Pairs, inverse: Pairs, pulse: Pairs, means: Pairs, variance: Singles, noise: Singles
) -> tuple[Pairs, Floats]:
    """The residual through the MMSE filter, and that filter's mean gain in each cell."""
    pulls, precisions = np.empty_like(spectrum), np.empty(noise.shape)
    for frame in range(noise.shape[0]):
        for cell in range(noise.shape[1]):
            total, factor = np.float32(0), inverse[frame, cell]
            doubt, density = variance[frame], noise[frame, cell]
            for offset in range(CELL):
                n = np.uint64(cell * CELL + offset)
                residual = spectrum[frame, n] * factor - pulse[n] * means[frame, n]
                weight = np.float32(1) / (doubt * _power(pulse[n]) + density)
                pulls[frame, n] = residual * pulse[n].conjugate() * weight
                total += weight * _power(pulse[n])
            precisions[frame, cell] = total / CELL
    return pulls, precisions


@kernel
def _move(means: Singles, pulls: Singles, steps: Floats, estimates: Singles) -> None:
    for frame in range(len(means)):
        step = np.float32(steps[frame])
        for n in range(means.shape[1]):
            estimates[frame, n] = means[frame, n] + step * pulls[frame, n]


@kernel
def _power(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag
