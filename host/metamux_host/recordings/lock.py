"""Reading a source until its signal is found, with a bounded window of samples."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Complexes, Ints

from ..lib.progress import Report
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
    """rails: the receiver's samples for the stretch in which the signal was found.
    blocks: the source's samples from its start or, if it is live, from a little before that.
    """

    trial: Trial
    rails: Ints
    blocks: Iterator[Complexes]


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


def lock(source: Source, blocks: Iterator[Complexes], search: Search, report: Report) -> Lock:
    """Search `blocks`, which are the source's, until a header is intact or they end."""
    windows = _Windows(blocks, search.rates.steps[0], source.is_live)
    best: Trial | None = None
    chosen, has_i, has_q, misses = np.zeros(0, np.complex128), False, False, 0
    try:
        for window in windows:
            report(windows.read, "searching")
            has_i, has_q = has_i or bool(window.real.any()), has_q or bool(window.imag.any())
            had_header = bool(best and best.headers)
            if has_i and has_q and len(window) >= _FEWEST_SAMPLES:
                # A link that does not decode is searched ever more rarely.
                is_due = best is None or had_header or misses.bit_count() < 2
                trial = search.best(window) if best is None or is_due else _again(best, window)
                misses += trial is not None
                if trial and trial.beats(best):
                    best, chosen = trial, window
            is_sure = best and (best.found >= _ENOUGH_FRAMES or had_header or windows.has_paused)
            if best and best.headers and is_sure:
                break
        else:
            windows.earlier, windows.held = [], [chosen]
    except KeyboardInterrupt:
        if not source.is_live:
            raise
        windows.earlier, windows.held, blocks = [], [chosen], iter(())
    if has_i != has_q:
        raise NoFrameError("the samples are real-valued, and the modem needs both I and Q")
    if best is None:
        offset = "" if search.rates.offset_hz is None else ", --offset-hz"
        raise NoFrameError(
            f"no frame was found; check --overlap, --pulse{offset}, --format and --sample-rate-hz"
        )
    rails = best.tuning.apply(chosen)
    if source.is_live:
        return Lock(best, rails, chain(windows.earlier, windows.held, blocks))
    return Lock(_with_headroom(best, source, search), rails, source.blocks())


def _again(best: Trial, window: Complexes) -> Trial | None:
    """Only the best tuning so far, and its mirror image, but on every frame."""
    rails = best.tuning.apply(window)
    direct = attempt(best.tuning, best.modem, rails, len(rails))
    if direct.headers or not direct.found:
        return direct if direct.found else None
    mirror = replace(best.tuning, mirrored=not best.tuning.mirrored)
    mirrored = attempt(mirror, best.modem, rails[:, ::-1], len(rails))
    return mirrored if mirrored.headers else direct


def _with_headroom(best: Trial, source: Source, search: Search) -> Trial:
    """Scaling must not clip a later part of the recording that is louder."""
    tuning = best.tuning
    if tuning.shift or tuning.stops or not (source.is_float or tuning.gain > 1):
        return best
    level = max(search.level(block, tuning.step) for block in source.blocks())
    return best._replace(tuning=replace(tuning, gain=min(tuning.gain, search.gain(tuning, level))))
