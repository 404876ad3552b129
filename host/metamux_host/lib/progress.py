"""Progress, with the time left. It is drawn on standard error, and only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich import progress as widgets
from rich.console import Console


class Report(Protocol):
    def __call__(self, done: float, note: str = "", total: float | None = None) -> None:
        """Say how much is done so far, and the total if that has changed."""


@contextmanager
def progress(title: str, total: float | None = None, show: bool = True) -> Iterator[Report]:
    """A bar that vanishes when the block ends. With no total, it shows the time spent."""
    display = widgets.Progress(
        widgets.TextColumn("{task.description}", markup=False),
        widgets.BarColumn(bar_width=20),
        widgets.TimeElapsedColumn(),
        widgets.TextColumn("spent" if total is None else "spent,"),
        *([] if total is None else [widgets.TimeRemainingColumn(), widgets.TextColumn("left")]),
        widgets.TextColumn("{task.fields[note]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=120,
        redirect_stdout=sys.stdout.isatty(),  # so that printed lines appear above the bar
        disable=not (show and sys.stderr.isatty()),
    )
    with display:
        task = display.add_task(title, total=total, note="")

        def report(done: float, note: str = "", total: float | None = None) -> None:
            display.tasks[0].total = total or display.tasks[0].total  # update() resets the speed
            display.update(task, completed=done, note=note)

        yield report
