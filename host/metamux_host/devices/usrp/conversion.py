"""A DUC and a DDC on the host, for radios that cannot make the modem's rate or lack their own."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from metamux_models.channels.resampler import Resampler
from metamux_models.lib.arrays import Complexes, Ints, to_complex, to_rails
from metamux_models.lib.fixed import saturate


def up(blocks: Iterable[Ints], ratio: float, shift: float) -> Iterator[Ints]:
    """To `ratio` times the rate, then up by `shift` cycles in each of those samples."""
    if ratio == 1 and not shift:
        return iter(blocks)
    return map(_rails, _shifted(_resampled(map(to_complex, blocks), 1 / ratio), shift))


def down(blocks: Iterable[Ints], ratio: float, shift: float) -> Iterator[Ints]:
    """The reverse of `up`."""
    if ratio == 1 and not shift:
        return iter(blocks)
    return map(_rails, _resampled(_shifted(map(to_complex, blocks), -shift), ratio))


def _resampled(blocks: Iterable[Complexes], step: float) -> Iterator[Complexes]:
    resampler = Resampler(0, step)
    return map(resampler.push, chain(blocks, [np.zeros(resampler.reach + 1, np.complex128)]))


def _shifted(blocks: Iterable[Complexes], shift: float) -> Iterator[Complexes]:
    turns = 0.0
    for block in blocks:
        yield block * np.exp(2j * np.pi * (turns + shift * np.arange(len(block))))
        turns = (turns + shift * len(block)) % 1


def _rails(signal: Complexes) -> Ints:
    return saturate(np.rint(to_rails(signal)).astype(np.int64), 16)
