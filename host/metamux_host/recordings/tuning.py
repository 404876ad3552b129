"""Bringing samples to the carrier, rate, level and orientation that the receiver takes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from metamux_models.channels.resampler import Resampler
from metamux_models.frame import SAMPLES_PER_CHIP
from metamux_models.lib.arrays import Complexes, Ints, to_rails

from .band_stop import Bands, band_stopped
from .source import FULL_SCALE

# The receiver ignores a frame whose guard began before the stream did.
LEAD_IN = 256

_BLOCK = 1 << 16
_GOOD_DBFS, _BEST_DBFS = (-30, -9), -18


@dataclass(frozen=True)
class Tuning:
    """What is done to a recording, in this order. The default changes no sample.

    dc: subtracted.
    image: this much of the samples' conjugate is subtracted.
    shift: the frequency that is moved to zero, in cycles a sample of the recording.
    step: the recording's samples for each of the receiver's.
    stops: bands that are filtered out, in cycles a chip from the carrier.
    mirrored: I and Q are swapped or, which the receiver cannot tell from that, Q is negated.
    """

    dc: complex = 0
    shift: float = 0.0
    step: float = 1.0
    stops: Bands = ()
    gain: float = 1.0
    mirrored: bool = False
    image: complex = 0

    @property
    def carrier(self) -> float:
        """`shift` in cycles a chip."""
        return self.shift * self.step * SAMPLES_PER_CHIP

    @property
    def true_carrier(self) -> float:
        """The same in the signal that is no longer mirrored."""
        return -self.carrier if self.mirrored else self.carrier

    def apply(self, samples: Complexes) -> Ints:
        """What the receiver takes, for a whole stretch of the recording."""
        return self.rails(self.baseband(samples))

    def stream(self, blocks: Iterable[Complexes]) -> Iterator[Ints]:
        """The same, a block at a time."""
        yield np.zeros((LEAD_IN, 2), np.int64)
        yield from map(self._quantized, self._baseband(blocks))

    def baseband(self, samples: Complexes) -> Complexes:
        """All but gain and mirror."""
        return np.concatenate(list(self._baseband([samples])))

    def rails(self, baseband: Complexes) -> Ints:
        rails = np.zeros((LEAD_IN + len(baseband), 2), np.int64)
        for start in range(0, len(baseband), _BLOCK):
            rails[LEAD_IN + start :][:_BLOCK] = self._quantized(baseband[start:][:_BLOCK])
        return rails

    def _baseband(self, blocks: Iterable[Complexes]) -> Iterator[Complexes]:
        stream: Iterator[Complexes] = (
            block[start : start + _BLOCK]
            for block in blocks
            for start in range(0, len(block), _BLOCK)
        )
        if self.dc:
            stream = (block - self.dc for block in stream)
        if self.image:
            stream = (block - self.image * block.conj() for block in stream)
        if self.shift:
            stream = _shifted(stream, self.shift)
        if self.step != 1:
            stream = _resampled(stream, self.step)
        return band_stopped(stream, self.stops) if self.stops else stream

    def _quantized(self, baseband: Complexes) -> Ints:
        limit = FULL_SCALE / self.gain  # first, so that nothing overflows
        rails = np.rint(np.clip(to_rails(baseband), -limit, limit) * self.gain).astype(np.int64)
        return np.minimum(rails[:, ::-1] if self.mirrored else rails, FULL_SCALE - 1)


def loudest(samples: Complexes, stretch: int) -> float:
    """The highest RMS level of any `stretch` samples, which a short overload does not move."""
    if not (stretch := min(stretch, len(samples))):
        return 0.0
    starts = np.linspace(0, len(samples) - stretch, -(-len(samples) // stretch)).astype(int)
    medians = np.median(
        np.abs(samples[starts[:, None] + np.arange(0, stretch, stretch // 256 + 1)]), axis=1
    )
    # The median magnitude of a complex Gaussian signal is sqrt(ln 2) of its RMS.
    return float(medians.max() / np.sqrt(np.log(2)))


def gain_for(level: float, may_overflow: bool) -> float:
    """A power of two that brings this level into range; 1 if it is there already."""
    if not 1e-100 < level < 1e100:
        return 1.0
    level_dbfs = 20 * np.log10(level / FULL_SCALE)
    if _GOOD_DBFS[0] <= level_dbfs and (level_dbfs <= _GOOD_DBFS[1] or not may_overflow):
        return 1.0
    return float(2.0 ** round((_BEST_DBFS - level_dbfs) / (20 * np.log10(2))))


def _shifted(blocks: Iterator[Complexes], shift: float) -> Iterator[Complexes]:
    tone, turns = np.exp(-2j * np.pi * shift * np.arange(_BLOCK)), 0.0
    for block in blocks:
        yield block * tone[: len(block)] * np.exp(-2j * np.pi * turns)
        turns = (turns + shift * len(block)) % 1


def _resampled(blocks: Iterator[Complexes], step: float) -> Iterator[Complexes]:
    resampler = Resampler(0, step)
    yield from map(resampler.push, blocks)
    yield resampler.push(np.zeros(resampler.reach + 1, np.complex128))
