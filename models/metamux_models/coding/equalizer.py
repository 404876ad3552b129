"""A linear MMSE equalizer that takes the decoder's beliefs, by expectation propagation."""

from functools import lru_cache

import numpy as np
from numba import njit
from scipy import fft

from ..lib.arrays import Floats
from .arrays import Pairs, Singles
from .curves import CELL
from .drift import Drift
from .spectra import Noise, Response, Sums, variance_change

_DAMPING = 0.25
_LEAST_VARIANCE = 1e-7
_FIRST_FITS = 4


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
        self._pulse = _pulse_spectrum(tuple(taps), cells * CELL)
        padded = np.zeros((frames, cells * CELL, 2), np.float32)
        padded[:, :count] = samples
        signal = padded.view(np.complex64)[..., 0]
        self._drift = Drift(signal) if tracked else None
        self._response: Response | None = None
        self._spectrum = fft.fft(signal)
        self._inverse = np.ones((frames, cells), np.complex64)
        self._means, self._variance = np.zeros_like(signal), np.ones(frames)
        self._mean_spectrum = np.zeros_like(signal)
        self._noise_share = count / self._chips  # the tail adds noise, and no chips
        quiet = np.quantile(np.abs(self._spectrum[:, :: CELL // 4 + 1]) ** 2, 0.3, axis=1)
        self._noise = Noise(quiet / self._chips, cells)
        for _ in range(_FIRST_FITS):
            self._noise.measure(self._sums())
        if self._drift:
            gain = (np.abs(self._pulse) ** 2).reshape(cells, CELL).mean(axis=1)
            self._response = Response(gain, self._noise.density)
            self._measure()
        self._estimate()
        if self._drift:
            self._drift.search(self._estimates)
            self._spectrum = fft.fft(self._drift.corrected(), overwrite_x=True)
            self._measure()
            self._estimate()

    @property
    def noise(self) -> Floats:
        """For each frame, the noise's density over frequency, as a variance on one rail."""
        return self._noise.density / self._noise_share

    def estimate(self) -> Singles:
        """What the samples and the other chips say of each bit that was sent, as a soft bit."""
        return _rails(self._estimates)[:, : 2 * self._chips] * _column(2 / self._error)

    def soft_bits(self) -> Singles:
        return self.estimate()[:, self._coded] * self._signs

    def learn(self, decoded: Singles) -> None:
        """Take the decoder's soft bits, less the part that only echoes the last estimates."""
        estimates, means = (_rails(x)[:, : 2 * self._chips] for x in (self._estimates, self._means))
        beliefs = estimates * _column(1 / self._error)
        np.multiply(decoded, self._signs * np.float32(0.5), out=beliefs[:, self._coded])
        np.tanh(beliefs, out=beliefs)
        doubt = np.maximum(1 - np.einsum("fn,fn->f", beliefs, beliefs) / beliefs.shape[1], 0)
        echo = np.minimum(doubt / self._error, 0.9)
        share = (1 - _DAMPING) / (1 - echo)
        means *= np.float32(_DAMPING)
        means += _column(share) * beliefs
        means -= _column(share * echo) * estimates
        self._variance = np.maximum(_DAMPING * self._variance + share * doubt, _LEAST_VARIANCE)

        self._mean_spectrum = fft.fft(self._means)
        if self._drift:
            self._spectrum = fft.fft(self._drift.corrected(), overwrite_x=True)
        self._measure()
        pulls, precisions = self._estimate()
        if self._drift:
            self._drift.follow(self._means, pulls, precisions)

    def _state(self) -> tuple[Pairs, Pairs, Pairs, Pairs, Singles, Singles]:
        variance, noise = self._variance.astype(np.float32), self._noise.density.astype(np.float32)
        return self._spectrum, self._inverse, self._pulse, self._mean_spectrum, variance, noise

    def _sums(self) -> Sums:
        return Sums(*_sum_cells(*self._state(), np.float32(0.5 / self._chips)))

    def _measure(self) -> None:
        self._variance = self._variance * variance_change(self._sums(), self._noise.density)
        self._noise.measure(self._sums())
        if self._response:
            self._response.measure(self._sums())
            self._inverse = self._response.inverse()

    def _estimate(self) -> tuple[Pairs, Floats]:
        pulls, precisions = _weigh(*self._state())
        pulls = fft.ifft(pulls, overwrite_x=True)
        precision = precisions.mean(axis=1)
        self._estimates = (_rails(pulls) * _column(1 / precision)).view(np.complex64)
        self._estimates += self._means
        self._error = np.maximum(1 / precision - self._variance, _LEAST_VARIANCE)
        return pulls, precisions


def _rails(signal: Pairs) -> Singles:
    return signal.view(np.float32)


def _column(values: Floats) -> Singles:
    return values.astype(np.float32)[:, None]


@lru_cache(maxsize=8)
def _pulse_spectrum(taps: tuple[float, ...], length: int) -> Pairs:
    return fft.fft(taps, length).astype(np.complex64)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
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


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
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


@njit(fastmath=True)
def _power(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag
