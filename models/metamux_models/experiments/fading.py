"""Multipath Rayleigh fading, taken as part of the pulse.

The paths are a chip apart and mix the rails, so a particle holds complex chips. Given its chips,
the paths' gains are linear in the samples: each particle estimates them with a Kalman filter of
its own. A receiver that knows the channel is the same one with no uncertainty to start from.
"""

import numpy as np
from numba import njit
from scipy.signal import lfilter

from ..channels.ideal import through_ideal
from ..channels.settings import Channel
from ..lib.arrays import Bits, Complexes, Floats, to_complex, to_rails
from ..reference.link import modulate
from ..settings import Link
from ..theory.floor import floor_ebn0_db, noise_variance

PATH_POWERS = np.array([4, 2, 1]) / 7
# Data alone cannot tell a quarter turn of the channel, so a frame begins with a few known chips.
PILOTS = np.array([[1, 1], [1, 1], [0, 0], [1, 0], [1, 1], [0, 1], [0, 0], [1, 0]], np.uint8)
_ALPHABET = np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j])  # bit 0 is I


def through_fading(
    link: Link,
    channel: Channel,
    chips: Bits,
    ebn0_db: float,
    rng: np.random.Generator,
    *,
    known_paths: bool = False,
) -> Bits:
    """Send a frame over freshly drawn paths and return its decoded chips. Eb/N0 is their mean's."""
    paths = np.sqrt(PATH_POWERS / 2) * to_complex(rng.standard_normal((len(PATH_POWERS), 2)))
    faded = to_rails(lfilter(paths, 1, to_complex(modulate(link, np.vstack([PILOTS, chips])))))
    # Gain control keeps the signal in the converter's range; the noise does not fade.
    gain = np.linalg.norm(np.convolve(paths, link.taps))
    received = gain * through_ideal(channel, link, faded / gain, ebn0_db + 20 * np.log10(gain), rng)
    return decode_faded(link, received, paths if known_paths else None)


def decode_faded(link: Link, samples: Floats, paths: Complexes | None = None) -> Bits:
    """The chips after the pilots. Without `paths`, the particles estimate them as they go."""
    symbols = _best_path(
        to_complex(samples),
        link.taps,
        (PILOTS[:, 0] + 2 * PILOTS[:, 1]).astype(np.int64),
        np.zeros(len(PATH_POWERS), np.complex128) if paths is None else paths,
        np.diag(PATH_POWERS * (paths is None)).astype(np.complex128),
        2 * noise_variance(floor_ebn0_db(link.taps) + 3),  # a design value, not the true noise
        link.particles,
    )
    return np.stack([symbols & 1, symbols >> 1], axis=1)[len(PILOTS) :]


@njit(cache=True, fastmath=True)
def _best_path(
    samples: Complexes,
    taps: Floats,
    pilots: np.ndarray,
    prior_gains: Complexes,
    prior_spread: Complexes,
    noise: float,
    particles: int,
) -> Bits:
    """Extend every particle by every chip, keep the best, and trace the winner back."""
    overlap, paths, steps = len(taps), len(prior_gains), len(samples)
    chips = steps - overlap + 1
    # What a particle's chips have put into the last `paths` and the coming unfaded samples.
    signal = np.zeros((2, particles, paths + overlap), np.complex128)
    gains = np.zeros((2, particles, paths), np.complex128)
    spread = np.zeros((2, particles, paths, paths), np.complex128)
    gains[0, 0], spread[0, 0] = prior_gains, prior_spread
    costs, alive = np.zeros(particles), 1
    kept = np.zeros((steps, particles), np.int64)  # 4 * parent + symbol
    trial_costs = np.empty(4 * particles)
    recent, lever = np.empty(paths, np.complex128), np.empty(paths, np.complex128)

    def innovation(step: int, trial: int) -> tuple[complex, complex, float]:
        """A trial's chip, prediction error and its variance. Fills `recent` and `lever`."""
        now, parent = step & 1, trial >> 2
        chip = _ALPHABET[trial & 3] if step < chips else 0j
        error, variance = samples[step], noise
        for path in range(paths):
            recent[path] = signal[now, parent, paths - path]
        recent[0] += taps[0] * chip
        for path in range(paths):
            error -= gains[now, parent, path] * recent[path]
            lever[path] = 0
            for other in range(paths):
                lever[path] += spread[now, parent, path, other] * recent[other].conjugate()
            variance += (recent[path] * lever[path]).real
        return chip, error, variance

    for step in range(steps):
        only = pilots[step] if step < len(pilots) else 0 if step >= chips else -1
        for trial in range(4 * alive):
            trial_costs[trial] = 1e30
            if only < 0 or trial & 3 == only:
                _, error, variance = innovation(step, trial)
                surprise = (error.real**2 + error.imag**2) / variance + np.log(variance)
                trial_costs[trial] = costs[trial >> 2] + surprise
        order = np.argsort(trial_costs[: 4 * alive])
        alive = min(4 * alive, particles) if only < 0 else alive
        now, later = step & 1, ~step & 1
        for child, trial in enumerate(order[:alive]):
            chip, error, variance = innovation(step, trial)
            parent, kept[step, child], costs[child] = trial >> 2, trial, trial_costs[trial]
            old, new = signal[now, parent, 1:], signal[later, child]
            for index in range(paths - 1):
                new[index] = old[index]
            old, new = old[paths - 1 :], new[paths - 1 :]
            for index in range(overlap):
                new[index] = old[index] + complex(taps[index] * chip.real, taps[index] * chip.imag)
            for path in range(paths):
                weight = lever[path] * (1 / variance)
                gains[later, child, path] = gains[now, parent, path] + weight * error
                for other in range(paths):
                    learnt = weight * lever[other].conjugate()
                    spread[later, child, path, other] = spread[now, parent, path, other] - learnt

    symbols, child = np.empty(steps, np.uint8), 0
    for step in range(steps - 1, -1, -1):
        symbols[step], child = kept[step, child] & 3, kept[step, child] >> 2
    return symbols[:chips]
