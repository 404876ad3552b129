"""One radio's mixer: its oscillator's noise and spurs, and its image."""

import numpy as np

from ..frame import SAMPLES_PER_CHIP
from ..lib.arrays import Complexes
from .front_end import wobble
from .oscillator import Oscillator
from .radios import CHIP_RATE_HZ, Spurs, oscillator_table
from .settings import Channel


class Mixer:
    """It draws from a child of `rng`, so a seed gives the same white noise with any radio."""

    def __init__(
        self, channel: Channel, image_db: float | None, spurs: Spurs, rng: np.random.Generator
    ) -> None:
        self._image, self._count = 0j, 0
        self._oscillator: Oscillator | None = None
        self._spurs: list[tuple[float, float, float]] = []
        if channel.radio is None and image_db is None and not spurs:
            return
        (rng,) = rng.spawn(1)
        sample_rate_hz = SAMPLES_PER_CHIP * (channel.chip_rate_hz or CHIP_RATE_HZ)
        image_phase, *spur_phases = 2 * np.pi * rng.random(1 + len(spurs))
        if image_db is not None:
            self._image = 10 ** (image_db / 20) * np.exp(1j * image_phase)
        if channel.radio is not None:
            self._oscillator = Oscillator(oscillator_table(channel.radio), sample_rate_hz, rng)
        for (offset, level), phase in zip(spurs, spur_phases, strict=True):
            self._spurs.append((2 * 10 ** (level / 20), 2 * np.pi * offset / sample_rate_hz, phase))

    def add_image(self, signal: Complexes) -> None:
        if self._image:
            signal += self._image * signal.conj()

    def add_phase_noise(self, signal: Complexes) -> None:
        if not (self._oscillator or self._spurs):
            return
        count = len(signal)
        phases = self._oscillator.phases(count) if self._oscillator else np.zeros(count)
        for swing, turn, phase in self._spurs:
            phases += swing * np.cos(phase + turn * np.arange(self._count, self._count + count))
        self._count += count
        wobble(signal, phases)
