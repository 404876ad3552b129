"""A figure that keeps the data that it draws."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..harness.plots import draw_points, save_figure
from ..harness.result import Point
from ..harness.search import Crossing
from ..lib.files import write_text

EBN0 = "Eb/N0 (dB)"
BER = "bit error rate"
_COLUMNS = ("panel", "series", "x_axis", "x", "y_axis", "y", "low", "high", "bits", "bit_errors")


class Panel:
    """One pair of axes. `low` and `high` in its rows bound whichever of x and y was measured."""

    def __init__(self, axes: Axes, legend: Any) -> None:
        self.axes, self.legend = axes, legend
        self.rows: list[dict[str, Any]] = []

    def line(self, label: str, x: ArrayLike, y: ArrayLike, *form: str, **style: Any) -> None:
        style.setdefault("linewidth", 1.2)
        self.axes.plot(x, y, *form, label=label, **style)
        self._keep(label, ({"x": x, "y": y} for x, y in np.column_stack([x, y]).tolist()))

    def ber(self, label: str, points: Sequence[Point], **style: Any) -> None:
        """BER with 95% intervals, against whatever the points' `ebn0_db` stands for."""
        xlabel = self.axes.get_xlabel()
        draw_points(self.axes, points, label=label, **style)
        self.axes.set_xlabel(xlabel)
        rows = (
            {"x": point.ebn0_db, "y": point.ber, "low": point.ber_low, "high": point.ber_high}
            | {"bits": point.counts.bits, "bit_errors": point.counts.bit_errors}
            for point in points
        )
        self._keep(label, rows)

    def thresholds(
        self, label: str, crossings: Sequence[Crossing], y: Iterable[float], **style: Any
    ) -> None:
        """Eb/N0 for BER 1e-5. Each bar joins the two measured points on either side of it."""
        rows = []
        for crossing, height in zip(crossings, y, strict=True):
            high = next(p for p in crossing.points if p.ebn0_db >= crossing.ebn0_db - 1e-9)
            low = crossing.points[max(crossing.points.index(high) - 1, 0)]
            rows.append(
                {"x": crossing.ebn0_db, "y": height, "low": low.ebn0_db, "high": high.ebn0_db}
                | {"bits": high.counts.bits, "bit_errors": high.counts.bit_errors}
            )
        x, heights, lows, highs = np.array([list(row.values())[:4] for row in rows]).T
        self.axes.plot(x, heights, label=label, markersize=4, linewidth=1, **style)
        self.axes.hlines(heights, lows, highs, color=style["color"])
        self._keep(label, rows)

    def _keep(self, label: str, rows: Iterable[dict[str, Any]]) -> None:
        names = (self.axes.get_title(), label, self.axes.get_xlabel(), self.axes.get_ylabel())
        common = dict(zip(("panel", "series", "x_axis", "y_axis"), names, strict=True))
        self.rows += [common | row for row in rows]


class Sheet:
    """Panels side by side, saved as a PNG and a CSV."""

    def __init__(self, title: str, columns: int = 2) -> None:
        self._figure = Figure(figsize=(min(1.5 + 4.5 * columns, 12), 4.6), layout="constrained")
        self._figure.suptitle(title)
        self._columns = columns
        self._panels: list[Panel] = []

    def panel(
        self, title: str, xlabel: str, ylabel: str, legend: str = "best", **settings: Any
    ) -> Panel:
        place = (1, self._columns, len(self._panels) + 1)
        axes = self._figure.add_subplot(*place, xlabel=xlabel, ylabel=ylabel, **settings)
        axes.set_title(title, fontsize="medium")
        axes.grid(True, alpha=0.3)
        self._panels.append(Panel(axes, legend))
        return self._panels[-1]

    def save(self, stem: Path) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, _COLUMNS)
        writer.writeheader()
        for panel in self._panels:
            writer.writerows(panel.rows)
            if any(row.get("bit_errors") == row["y"] == 0 for row in panel.rows):
                label = "no errors: upper limit"
                panel.axes.plot([], [], "v", color="gray", fillstyle="none", label=label)
            panel.axes.legend(fontsize="small", loc=panel.legend)
        write_text(stem.with_suffix(".csv"), text.getvalue(), overwrite=True)
        save_figure(self._figure, stem.with_suffix(".png"), overwrite=True)
