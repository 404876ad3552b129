"""Filtering other stations out of the signal, at two samples a chip."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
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
    peak = np.abs(recent).max()
    feedback = _burg(recent / peak)
    state = [-feedback[n:] @ recent[::-1][: len(feedback) - n] for n in range(1, len(feedback))]
    future = lfilter([1], feedback, np.zeros(_REACH, np.complex128), zi=state)[0]
    return np.asarray(future if np.all(np.abs(future) < 4 * peak) else np.zeros_like(future))


def _burg(samples: Complexes) -> Complexes:
    """The prediction-error filter by Burg's method, whose inverse is stable."""
    forward, backward, taps = samples, samples, np.ones(1, np.complex128)
    for _ in range(_PREDICTOR_TAPS):
        forward, backward = forward[1:], backward[:-1]
        energy = np.vdot(forward, forward).real + np.vdot(backward, backward).real
        reflection = -2 * np.vdot(backward, forward) / (energy + 1e-9)
        forward, backward = forward + reflection * backward, backward + reflection.conj() * forward
        taps = np.r_[taps, 0] + reflection * np.r_[0, taps[::-1].conj()]
    return taps


@lru_cache(maxsize=4)
def _taps(stops: Bands) -> Complexes:
    time = np.arange(-_REACH, _REACH + 1)
    taps = (time == 0).astype(np.complex128)
    for low, high in np.divide(stops, SAMPLES_PER_CHIP):
        width, centre = high - low, (low + high) / 2
        taps -= width * np.sinc(width * time) * np.exp(2j * np.pi * centre * time)
    return taps * np.kaiser(len(time), _KAISER_BETA)
