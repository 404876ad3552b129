"""Reading a source until its signal is found, with a bounded window of samples."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Complexes

from ..lib.progress import Report
from .plot import Plot
from .radios import tailored
from .search import Search, Trial, attempt
from .source import Source

# For each of the receiver's samples. The window starts small, since most searches end at once.
_FIRST_WINDOW, _FULL_WINDOW = 1 << 17, 1 << 19
_WINDOW_LIMITS = 1 << 20, 1 << 23
_FEWEST_SAMPLES = 256
_ENOUGH_FRAMES = 3


class NoFrameError(MetamuxError):
    """Read this way, the samples hold no pilots."""


class Lock(NamedTuple):
    """blocks: the source's samples from its start or, if it is live, from just before the signal.
    close: ends the reading.
    """

    source: Source
    trial: Trial
    blocks: Iterator[Complexes]
    close: Callable[[], None]


class _Windows:
    """Stretches of the samples, which grow and then slide, so that each frame is whole in one."""

    def __init__(self, blocks: Iterator[Complexes], step: float, keeps_earlier: bool) -> None:
        self._blocks, self._keeps_earlier = blocks, keeps_earlier
        self._full = int(np.clip(_FULL_WINDOW * step, *_WINDOW_LIMITS))
        self._size = min(int(_FIRST_WINDOW * max(step, 1)), self._full)
        self.held: list[Complexes] = []
        self.earlier: list[Complexes] = []
        self.read, self.has_paused = 0, False

    def __iter__(self) -> Iterator[Complexes]:
        count = fresh = 0
        for block in self._blocks:
            self.held.append(block)
            self.read, count, fresh = self.read + len(block), count + len(block), fresh + len(block)
            self.has_paused = not len(block)
            if fresh and (count >= self._size or self.has_paused):
                self.held, fresh = [np.concatenate(self.held)], 0
                yield self.held[0]
                if count >= self._full:
                    count = self._full // 4
                    self.earlier = [self.held[0][:-count]] * self._keeps_earlier
                    self.held = [self.held[0][-count:].copy()]
                if not self.has_paused:
                    self._size = min(4 * self._size, self._full)
        self.has_paused = True
        if fresh:
            self.held = [np.concatenate(self.held)]
            yield self.held[0]

    def replay(self) -> Iterator[Complexes]:
        return chain(self.earlier, self.held, self._blocks)


def lock(
    source: Source, search: Search, report: Report, picture: Plot | None, is_first: bool
) -> Lock:
    """Search the source until a header is intact, or to its end.

    `picture` hears what is to be decoded and, if this reading `is_first`, what is searched.
    """
    search, blocks = replace(search, is_float=source.is_float), source.blocks()
    heard = picture.hearing(blocks) if picture and is_first else blocks
    with ExitStack() as stack:
        stack.callback(blocks.close)
        windows = _Windows(heard, search.rates.steps[0], source.is_live)
        best, replay = _search(windows, search, source.is_live, report)
        if source.is_live:
            return Lock(source, best, replay, stack.pop_all().close)
    best, blocks = _with_headroom(best, source, search), source.blocks()
    return Lock(source, best, picture.hearing(blocks) if picture else blocks, blocks.close)


def _search(
    windows: _Windows, search: Search, is_live: bool, report: Report
) -> tuple[Trial, Iterator[Complexes]]:
    """The best trial, and the samples from its window on."""
    best: Trial | None = None
    chosen, has_i, has_q, misses = np.zeros(0, np.complex128), False, False, 0
    try:
        for window in windows:
            report(windows.read, "searching")
            has_i, has_q = has_i or bool(window.real.any()), has_q or bool(window.imag.any())
            had_header = bool(best and best.headers)
            if has_i and has_q and len(window) >= _FEWEST_SAMPLES:
                # A link that does not decode is searched ever more rarely.
                is_due = had_header or misses.bit_count() < 2
                trial = _anew(search, window) if best is None or is_due else _again(best, window)
                misses += trial is not None
                if trial and trial.beats(best):
                    best, chosen = trial, window
            is_sure = best and (best.found >= _ENOUGH_FRAMES or had_header or windows.has_paused)
            if best and best.headers and is_sure:
                return best, windows.replay()
    except KeyboardInterrupt:
        if not is_live:
            raise
    if has_i != has_q:
        raise NoFrameError("the samples are real-valued, and the modem needs both I and Q")
    if best is None:
        is_stated = search.rates.offset_hz is not None
        place = "near --offset-hz" if is_stated else "on any carrier"
        advice = "leave it out to search the band, or check" if is_stated else "check"
        raise NoFrameError(
            f"no frame was found {place}, at any rate; {advice} --overlap, --pulse and --format"
        )
    return best, iter([chosen])


def _anew(search: Search, window: Complexes) -> Trial | None:
    trial = search.best(window)
    return trial and tailored(trial, window, search.rates.chips_per_second(trial.tuning.step))


def _again(best: Trial, window: Complexes) -> Trial | None:
    """Only the best tuning so far, and its mirror image, but on every frame."""
    rails = best.tuning.apply(window)
    direct = attempt(best.tuning, best.modem, rails, len(rails))._replace(design=best.design)
    if direct.headers or not direct.found:
        return direct if direct.found else None
    mirror = replace(best.tuning, mirrored=not best.tuning.mirrored)
    mirrored = attempt(mirror, best.modem, rails[:, ::-1], len(rails))
    return mirrored._replace(design=best.design) if mirrored.headers else direct


def _with_headroom(best: Trial, source: Source, search: Search) -> Trial:
    """Scaling must not clip a later part of the recording that is louder."""
    tuning = best.tuning
    if tuning.shift or tuning.stops or not (source.is_float or tuning.gain > 1):
        return best
    level = max(search.level(block, tuning.step) for block in source.blocks())
    return best._replace(tuning=replace(tuning, gain=min(tuning.gain, search.gain(tuning, level))))
