"""Saving a sweep as it goes, and taking it up again."""

import time
from pathlib import Path
from typing import Any

from metamux_models.errors import SettingsError

from ..lib.files import PathLike, require_writable
from .result import Result
from .resume import goes_on, libraries, require_same, revisions
from .sources.base import Source

_PERIOD_SECONDS = 2
_WORK_PER_SAVE = 20  # saving takes no more than one part in this many of the time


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
        if goes_on(self.path, resume, overwrite):
            saved = Result.load(self.path)
            require_same(self.path, _identity(saved), _identity(self.result), source.incidental)
            self.result.points = saved.points
            self._may_replace = True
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


def _identity(result: Result) -> dict[str, Any]:
    sweep, versions = result.sweep, result.versions
    parts = revisions(versions, modem=sweep.runs_modem, coded=sweep.fec != "none")
    return parts | sweep.to_json() | libraries(versions)
