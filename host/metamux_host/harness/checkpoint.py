"""Saving a sweep as it goes, and taking it up again."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError

from ..lib.files import PathLike, require_writable
from .result import Result
from .sources.base import Source

_PERIOD_SECONDS = 2
_WORK_PER_SAVE = 20  # saving takes no more than one part in this many of the time
_COUNTS_DEPEND_ON = ("metamux", "numpy", "scipy")


class Checkpoint:
    """The result of `source`, new or resumed, and the file that holds it, if there is one."""

    def __init__(self, source: Source, out: PathLike | None, resume: bool, overwrite: bool) -> None:
        self.result = Result(source.sweep)
        self.path = None if out is None else Path(out)
        self._may_replace = overwrite
        self._saved_at = self._save_seconds = 0.0
        if self.path is None:
            if resume:
                raise SettingsError("resume needs the file to go on with: give --out")
            return
        if self.path.suffix.lower() == ".csv":
            raise SettingsError(f"out is JSON: for {self.path}, give --csv")
        if self.path.is_file() and self.path.stat().st_size:
            if resume:
                self._resume(Result.load(self.path), source.incidental)
            elif not overwrite:
                raise MetamuxError(f"{self.path} already exists: give --resume or --overwrite")
        require_writable(self.path, self._may_replace)

    def save_if_due(self, point_finished: bool) -> None:
        pause = max(0 if point_finished else _PERIOD_SECONDS, _WORK_PER_SAVE * self._save_seconds)
        is_due = time.monotonic() >= self._saved_at + pause
        if is_due and self.path and (self.path.is_file() or not self.path.exists()):  # not a pipe
            self.save()

    def save(self) -> None:
        if self.path and self.result.points:
            started = time.monotonic()
            self.result.save(self.path, overwrite=self._may_replace)
            self._may_replace = True
            self._saved_at = time.monotonic()
            self._save_seconds = self._saved_at - started

    def _resume(self, saved: Result, incidental: tuple[str, ...]) -> None:
        then, now = (dict(_leaves(_identity(result))) for result in (saved, self.result))
        for name in then | now:
            if name not in incidental and then.get(name) != now.get(name):
                raise SettingsError(
                    f"cannot resume {self.path}: it was run with {name} {_short(then.get(name))}, "
                    f"not {_short(now.get(name))}"
                )
        self.result.points = saved.points
        self._may_replace = True


def _identity(result: Result) -> dict[str, Any]:
    return result.sweep.to_json() | {name: result.versions.get(name) for name in _COUNTS_DEPEND_ON}


def _leaves(settings: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _leaves(value)
        else:
            yield "channel" if name == "kind" else name, value


def _short(value: object) -> str:
    text = str(value)
    return text if len(text) <= 60 else text[:56] + " ..."
