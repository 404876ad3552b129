"""The loops over a cable's samples, compiled."""

import numpy as np
from numba import njit

from ..lib.arrays import Complexes, Floats, Ints

FULL_SCALE = 32768.0
_TURNS_A_PASS = 256


@njit(cache=True, inline="always")
def _convert(value: float, code: float) -> float:
    """As `converter.convert`, with `code` the step from one code to the next."""
    return min(max(np.rint(value * (1 / code)) * code, -FULL_SCALE), FULL_SCALE - code)


@njit(cache=True)
def to_analog(rails: Ints | Floats, enob: int) -> tuple[Complexes, float]:
    """The transmitter's converter: its output, and its input's energy."""
    analog, code = np.empty(len(rails)), FULL_SCALE / (1 << (enob - 1))
    for index in range(len(rails)):
        analog[index] = _convert(rails[index], code)
    return analog.view(np.complex128), energy(rails)


@njit(cache=True, fastmath={"reassoc", "contract"})
def energy(rails: Ints | Floats) -> float:
    total = 0.0
    for index in range(len(rails)):
        total += float(rails[index]) ** 2
    return total


@njit(cache=True, fastmath={"contract"})
def mix(signal: Complexes, gain: float, phase: float, turn: float) -> None:
    """Scale in place, and turn by `phase` plus one more `turn` for each sample, the first too."""
    turns = np.exp(1j * turn * np.arange(1, _TURNS_A_PASS + 1))
    for start in range(0, len(signal), _TURNS_A_PASS):
        block, carrier = signal[start : start + _TURNS_A_PASS], np.exp(1j * (phase + turn * start))
        for index in range(len(block)):
            block[index] *= gain * carrier * turns[index]


@njit(cache=True)
def wobble(signal: Complexes, phases: Floats) -> None:
    for index in range(len(signal)):
        signal[index] *= complex(np.cos(phases[index]), np.sin(phases[index]))


@njit(cache=True)
def to_digital(signal: Complexes, dc: complex, noise: Floats, sigma: float, enob: int) -> Ints:
    """The receiver's converter. The 16-bit samples take the place of `signal`."""
    samples, code = signal.view(np.int64), FULL_SCALE / (1 << (enob - 1))
    for index in range(len(signal)):
        clean = signal[index] + dc
        real = _convert(clean.real + sigma * noise[2 * index], code)
        imag = _convert(clean.imag + sigma * noise[2 * index + 1], code)
        samples[2 * index] = np.int32(min(np.rint(real), FULL_SCALE - 1))
        samples[2 * index + 1] = np.int32(min(np.rint(imag), FULL_SCALE - 1))
    return samples.reshape(-1, 2)


@njit(cache=True)
def remove_mean(samples: Ints, mean: Floats, share: float) -> None:
    """A recorder's DC removal, in place: `mean` moves by `share` of each difference from it."""
    for index in range(len(samples)):
        for rail in range(2):
            rest = samples[index, rail] - mean[rail]
            mean[rail] += share * rest
            samples[index, rail] = min(max(np.rint(rest), -FULL_SCALE), FULL_SCALE - 1)
