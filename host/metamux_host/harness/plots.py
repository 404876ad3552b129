"""BER curves."""

import os
from collections.abc import Iterable, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metamux_models.errors import SettingsError
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ber, floor_ebn0_db

from ..lib.files import PathLike, atomic_output, require_writable
from .result import Point, Result
from .table import PAPER_BER, PAPER_EBN0_DB, describe, describe_pulse, is_papers_link

FORMATS = (".png", ".svg", ".pdf")


def plot_ber(
    results: Iterable[Result | PathLike] | Result | PathLike,
    *,
    out: PathLike | None = None,
    labels: Sequence[str] | None = None,
    overwrite: bool = False,
) -> Figure:
    """Overlay results or their files, with intervals, the detector floor and the paper's point.

    By default the title has the settings that all share, and the legend those that differ.
    """
    given = [results] if isinstance(results, Result | str | os.PathLike) else list(results)
    runs = [run if isinstance(run, Result) else Result.load(run) for run in given]
    if not any(run.points for run in runs):
        raise SettingsError("there are no points to plot")
    if labels is not None and len(labels) != len(runs):
        raise SettingsError(f"there are {len(labels)} labels for {len(runs)} results")
    title, default_labels = _captions(runs, given)

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(title=title)
    for run, label, marker in zip(runs, labels or default_labels, cycle("osD^P"), strict=False):
        # A leading space keeps Matplotlib from hiding a label that starts with an underscore.
        plain = label.replace("$", r"\$").replace("_", " _", label.startswith("_"))
        draw_points(axes, run.points, label=plain, marker=marker)
    if any(not point.ber for run in runs for point in run.points):
        axes.plot([], [], "v", color="gray", fillstyle="none", label="no errors: upper limit")
    _draw_references(axes, [run.sweep.link for run in runs if run.sweep.has_floor])
    axes.legend(fontsize="small", loc="lower left")
    if out is not None:
        save_figure(figure, out, overwrite)
    return figure


def draw_points(axes: Axes, points: Sequence[Point], **style: Any) -> None:
    """One curve with its 95% intervals. A point with no errors is a triangle at its upper limit."""
    ordered = sorted(points, key=lambda point: point.ebn0_db)
    ebn0_db, ber, low, high = (
        np.array([getattr(point, name) for point in ordered])
        for name in ("ebn0_db", "ber", "ber_low", "ber_high")
    )
    seen = ber > 0
    style = {"marker": "o", "markersize": 5, **style}
    (line,) = axes.plot(ebn0_db[seen], ber[seen], **style)
    color = line.get_color()
    axes.vlines(ebn0_db[seen], low[seen], high[seen], color=color, alpha=0.5)
    axes.plot(ebn0_db[~seen], high[~seen], "v", color=color, fillstyle="none")
    axes.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="bit error rate")
    axes.grid(True, alpha=0.3)


def require_plot(path: PathLike, overwrite: bool = False) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise SettingsError(f"a plot's name must end in {', '.join(FORMATS)}, unlike {path}")
    require_writable(path, overwrite)


def save_figure(figure: Figure, path: PathLike, overwrite: bool = False) -> None:
    require_plot(path, overwrite)
    with atomic_output(path, overwrite) as draft:
        figure.savefig(draft, dpi=130)


def _captions(runs: list[Result], given: Sequence[object]) -> tuple[str, list[str]]:
    phrases = [list(filter(None, describe(run.sweep))) for run in runs]
    shared = [phrase for phrase in phrases[0] if all(phrase in own for own in phrases)]
    labels = [", ".join(phrase for phrase in own if phrase not in shared) for own in phrases]
    if len(runs) == 1:
        return ", ".join(shared), ["measured, with 95% interval"]
    if len(set(labels)) < len(labels) or not all(labels):
        names = [
            f"run {number}" if isinstance(run, Result) else str(run)
            for number, run in enumerate(given, 1)
        ]
        labels = [", ".join(filter(None, pair)) for pair in zip(names, labels, strict=True)]
    return ", ".join(shared), labels


def _draw_references(axes: Axes, links: list[Link]) -> None:
    """Set the view from the data, then add what it is compared with."""
    if any(map(is_papers_link, links)):
        axes.plot(PAPER_EBN0_DB, PAPER_BER, "k*", markersize=12, label="the paper's hardware")
    pulses = {(link.pulse, link.overlap): link for link in links}.values()
    bottom, top = axes.dataLim.intervaly
    bottom, top = max(bottom / 3, 1e-15), min(top * 3, 1)
    floors = [floor_ebn0_db(link.taps, min(bottom * 3, 1e-3)) for link in pulses]
    left, right = min([axes.dataLim.x0, *floors]) - 1, axes.dataLim.x1 + 0.5
    ebn0_db = np.linspace(left, right, 200)
    for link, dashes in zip(pulses, cycle(["--", ":", "-."]), strict=False):
        label = "floor for any uncoded detector"
        label += f", {describe_pulse(link)}" if len(pulses) > 1 else ""
        floor = [floor_ber(link.taps, point) for point in ebn0_db]
        axes.plot(ebn0_db, floor, dashes, color="dimgray", linewidth=1, label=label)
    axes.set(xlim=(left, right), ylim=(bottom, top))
