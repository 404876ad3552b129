"""Fitting a radio's faults to received samples of a signal that is known, in floating point.

Phase noise turns the signal and leaves its magnitude alone. So every error is split into its part
along the signal and its part across, and the faults are fitted mostly to the first.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, fftfreq, next_fast_len
from scipy.signal import fftconvolve

from metamux_models.channels.resampler import Resampler
from metamux_models.lib.arrays import Complexes, Floats

SMOOTHING = np.hanning(513)  # of the slow phase, which is followed and not fitted

_LEAD, _TAPS = 8, 21  # of the channel's response, in samples
_SILENT = 96  # samples with which every span starts
_ROUNDS = 3
# The terms after the response's taps, and how large each may plausibly be.
_DC, _IMAGE, _TX_IMAGE, _CUBIC, _QUINTIC, _REMOVAL, _CLOCK = range(_TAPS, _TAPS + 7)
_PLAUSIBLE = np.array([*[1.0] * _TAPS, 1, 0.05, 0.05, 0.1, 0.02, 1e-3, 3e-4])
_TELLING_TURN = 3.0  # radians, by which the two images must part within a span to be told apart
_CORRELATED = 8  # errors across are slow, so they say less than their size suggests


class Fit(NamedTuple):
    """One frame. Signals are scaled to a payload of power 1 at the transmitter.

    model, error: the received signal without its faults, and what they leave unexplained.
    phase: the slow phase that was taken out of both, less the carrier's steady turn.
    carrier: that turn, in radians a sample, and `start_phase` its value at the first sample.
    power: of a received payload, in the samples' own units.
    clock: how fast the receiver's runs, as a share. delay: in samples, at the anchor.
    silence: the variance before the signal starts.
    ripple_db: of the channel's gain across the band.
    """

    model: Complexes
    error: Complexes
    phase: Floats
    carrier: float
    start_phase: float
    power: float
    clock: float
    delay: float
    silence: float
    ripple_db: float
    dc: complex
    image: complex
    tx_image: complex
    cubic: complex
    dc_removal: float

    @property
    def along(self) -> Floats:
        return np.asarray((self.error * np.exp(-1j * np.angle(self.model))).real)


def fit_frame(heard: Complexes, sent: Complexes, first: int, anchor: int, clock: float) -> Fit:
    """`heard` starts at the sample `first` of `sent`, and is in step with it at `anchor`."""
    time, has_data = np.arange(len(heard)), first + len(heard) > len(sent) - _SILENT
    dc = heard[:_SILENT].mean()
    clean = _warped(sent, first, anchor, clock, len(heard))
    model = clean[_TAPS - 1 - _LEAD :][: len(heard)]
    scale = max(float(np.linalg.norm(heard - dc) / np.linalg.norm(model)), 1e-9)
    heard = (heard - dc) / scale
    size = next_fast_len(4 * len(heard))
    turn = 2 * np.pi * fftfreq(size)[np.abs(fft(heard * model.conj(), size)).argmax()]

    taps = np.eye(_TAPS, dtype=np.complex128)[_LEAD]
    faults, noise, wobble = np.zeros(len(heard), np.complex128), 1e-3, 1e-3
    for _ in range(_ROUNDS):
        turn, phase = _follow((heard - faults) * model.conj(), turn)
        back = np.exp(-1j * phase)
        terms = np.zeros((len(heard), len(_PLAUSIBLE)), np.complex128)
        terms[:, :_TAPS] = sliding_window_view(clean, _TAPS)[:, ::-1]
        terms[:, _DC], is_turning = back, abs(2 * turn * len(heard)) > _TELLING_TURN
        # Pilots are alike on both rails, so their image is only a gain unless it turns.
        if has_data or is_turning:
            terms[:, _IMAGE] = back**2 * model.conj()
        if has_data and is_turning:
            terms[:, _TX_IMAGE] = np.convolve(clean.conj(), taps, "valid")
        terms[:, _CUBIC] = np.convolve(clean * np.abs(clean) ** 2, taps, "valid")
        terms[:, _QUINTIC] = np.convolve(clean * np.abs(clean) ** 4, taps, "valid")
        terms[:, _REMOVAL] = -(np.cumsum(heard + dc / scale) - heard) * back
        terms[:, _CLOCK] = (anchor - first - time) * _slope(model)

        sizes = _solve(terms, heard * back, model, noise, wobble)
        taps, clock = sizes[:_TAPS], clock + sizes[_CLOCK].real
        error = heard * back - terms @ sizes
        model = terms[:, :_TAPS] @ taps
        faults = (terms[:, _DC:_CLOCK] @ sizes[_DC:_CLOCK]) / back
        split = error * np.exp(-1j * np.angle(model))
        noise = max(np.mean(split.real**2), 1e-10)
        wobble = max(np.mean(split.imag**2) - noise, 0) / np.mean(np.abs(model) ** 2)
        clock = float(np.clip(clock, -0.01, 0.01))
        clean = _warped(sent, first, anchor, clock, len(heard))

    cleaned = heard - faults
    turn, phase = _follow(cleaned * model.conj(), turn)
    error = cleaned * np.exp(-1j * phase) - model - terms[:, _CLOCK] * sizes[_CLOCK]
    carrier, start_phase = np.polyfit(time, phase, 1, w=np.abs(model))
    response = np.roll(fft(taps, 64) * np.exp(2j * np.pi * _LEAD * np.arange(64) / 64), 13)[:27]
    gain = np.linalg.norm(model) / np.linalg.norm(terms[:, _LEAD])
    return Fit(
        model=model / gain,
        error=error / gain,
        phase=phase - carrier * time - start_phase,
        carrier=float(carrier),
        start_phase=float(start_phase + np.angle(taps.sum())),
        power=float((scale * gain) ** 2),
        clock=clock,
        delay=float(-np.angle(np.vdot(response[:-1], response[1:])) * 64 / (2 * np.pi)),
        silence=float(np.var(heard[_SILENT // 2 : _SILENT]) / gain**2),
        ripple_db=float(np.ptp(20 * np.log10(np.abs(response) + 1e-9))),
        dc=complex(dc / (scale * gain) + sizes[_DC] / gain),
        image=complex(sizes[_IMAGE]),
        tx_image=complex(sizes[_TX_IMAGE]),
        cubic=complex(sizes[_CUBIC]),
        dc_removal=float(sizes[_REMOVAL].real),
    )


def _follow(products: Complexes, turn: float) -> tuple[float, Floats]:
    """The carrier's turn, refined, and its smoothed phase. Smoothing bends a turn left over."""
    time, weights = np.arange(len(products)), np.abs(products)
    steady = products * np.exp(-1j * turn * time)
    slow = np.unwrap(np.angle(fftconvolve(steady, SMOOTHING, "same")))
    fine = slow + np.angle(steady * np.exp(-1j * slow))
    turn += np.polyfit(time, fine, 1, w=weights)[0]
    steady = products * np.exp(-1j * turn * time)
    return turn, turn * time + np.unwrap(np.angle(fftconvolve(steady, SMOOTHING, "same")))


def _warped(sent: Complexes, first: int, anchor: int, clock: float, count: int) -> Complexes:
    """`sent` at the receiver's sample times, with the margins that the response needs."""
    step = 1 / (1 + clock)
    start = anchor + (first - (_TAPS - 1 - _LEAD) - anchor) * step
    return Resampler(start, step).push(np.pad(sent, (0, count // 50 + 64)), count + _TAPS - 1)


def _slope(signal: Complexes) -> Complexes:
    lags = np.arange(-8, 9)
    ideal = np.divide((-1.0) ** lags, lags, out=np.zeros(len(lags)), where=lags != 0)
    padded = np.pad(signal, 8, "edge")
    return np.convolve(padded, ideal * np.kaiser(len(lags), 4), "valid")


def _solve(
    terms: Complexes, target: Complexes, model: Complexes, noise: float, wobble: float
) -> Complexes:
    """Least squares, in which errors across the signal count less as phase noise grows."""
    facing = np.exp(1j * np.angle(model))
    trust = 1 / np.sqrt(1 + _CORRELATED * wobble * np.abs(model) ** 2 / noise)
    split, turned = target * facing.conj(), terms.conj() * facing[:, None]
    along = turned.view(np.float64)
    across = (turned * (1j * trust)[:, None]).view(np.float64)
    plausible = np.repeat(_PLAUSIBLE, 2)
    plausible[[2 * _QUINTIC + 1, 2 * _REMOVAL + 1, 2 * _CLOCK + 1]] = 1e-12  # these are real
    normal = (along.T @ along + across.T @ across) * np.outer(plausible, plausible)
    right = (split.real @ along + (trust * split.imag) @ across) * plausible
    sizes = np.linalg.solve(normal + noise * np.eye(len(right)), right) * plausible
    return np.asarray(sizes.view(np.complex128))
