"""Filtering other stations out of the signal, at two samples a chip."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter, oaconvolve

from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Complexes

Bands = tuple[tuple[float, float], ...]  # in cycles a chip

_REACH, _KAISER_BETA = 2048, 9.0  # 90 dB down, 0.003 cycles a chip from an edge
_PREDICTOR_TAPS, _PREDICTOR_SAMPLES = 48, 384


def band_stopped(blocks: Iterator[Complexes], stops: Bands) -> Iterator[Complexes]:
    """With no delay: the first value is the one for the first sample."""
    taps, held, has_begun = _taps(stops), np.zeros(0, np.complex128), False
    for block in blocks:
        held = np.concatenate([held, block])
        if len(held) >= 2 * len(taps):
            yield oaconvolve(held if has_begun else _led_in(held), taps, "valid")
            held, has_begun = held[1 - len(taps) :], True
    if len(held):
        held = np.concatenate([held, _continuation(held)])
        yield oaconvolve(held if has_begun else _led_in(held), taps, "valid")


def _led_in(samples: Complexes) -> Complexes:
    return np.concatenate([_continuation(samples[::-1])[::-1], samples])


def _continuation(samples: Complexes) -> Complexes:
    """By linear prediction. A station that ended at once would ring through the last frame."""
    recent = samples[-_PREDICTOR_SAMPLES:]
    if len(recent) < _PREDICTOR_SAMPLES or not recent.any():
        return np.zeros(_REACH, np.complex128)
    rows = sliding_window_view(recent / np.abs(recent).max(), _PREDICTOR_TAPS + 1)[:, ::-1]
    weights = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=1e-5)[0]
    poles = np.roots(np.r_[1, -weights])
    feedback = np.r_[1, -weights].astype(np.complex128)
    for pole in poles[np.abs(poles) > 1]:  # nothing may grow
        feedback = np.convolve(np.polydiv(feedback, [1, -pole])[0], [1, -pole / abs(pole)])
    state = [
        -feedback[n + 1 :] @ recent[::-1][: len(feedback) - n - 1] for n in range(len(weights))
    ]
    return np.asarray(lfilter([1], feedback, np.zeros(_REACH, np.complex128), zi=state)[0])


@lru_cache(maxsize=4)
def _taps(stops: Bands) -> Complexes:
    time = np.arange(-_REACH, _REACH + 1)
    taps = (time == 0).astype(np.complex128)
    for low, high in np.divide(stops, SAMPLES_PER_CHIP):
        width, centre = high - low, (low + high) / 2
        taps -= width * np.sinc(width * time) * np.exp(2j * np.pi * centre * time)
    return taps * np.kaiser(len(time), _KAISER_BETA)
