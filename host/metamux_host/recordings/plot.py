"""What to look at when a link fails: the spectrum, and each frame's level, carrier and error."""

from collections.abc import Generator, Iterator
from typing import Any

import numpy as np
from scipy import fft
from scipy.signal import windows

from metamux_models.frame import SAMPLES_PER_CHIP, Frame
from metamux_models.lib.arrays import Complexes
from metamux_models.quality import Quality

from ..lib.files import PathLike
from .rates import Rates
from .source import FULL_SCALE
from .spectrum import BAND_EDGE
from .tuning import LEAD_IN, Tuning

_BINS = 2048
_MOST_POINTS = 20_000  # of each kind; past that every other one is dropped


class Plot:
    """Gathers what passes through the receiver, in bounded memory, and draws it."""

    def __init__(self, path: PathLike, overwrite: bool) -> None:
        from ..harness.plots import require_plot  # Matplotlib is slow to import

        require_plot(path, overwrite)
        self._path, self._overwrite = path, overwrite
        self._sum, self._peak, self._segments = np.zeros(_BINS), np.zeros(_BINS), 0
        self._points: dict[bool, list[tuple[float, ...]]] = {True: [], False: []}
        self._seen, self._stride = {True: 0, False: 0}, {True: 1, False: 1}

    def hearing(self, blocks: Iterator[Complexes]) -> Generator[Complexes, None, None]:
        """The same blocks, whose spectrum replaces any earlier one."""
        self._sum, self._peak, self._segments = np.zeros(_BINS), np.zeros(_BINS), 0
        window, rest = windows.blackmanharris(_BINS), np.zeros(0, np.complex128)
        for block in blocks:
            rest = np.concatenate([rest, block])
            segments, rest = np.split(rest, [len(rest) // _BINS * _BINS])
            if len(segments):
                tapered = segments.reshape(-1, _BINS) * window / (window.sum() * FULL_SCALE)
                powers = np.abs(fft.fft(tapered)) ** 2
                self._sum, self._segments = self._sum + powers.sum(0), self._segments + len(powers)
                self._peak = np.maximum(self._peak, powers.max(0))
            yield block

    def add(self, frame: Frame, quality: Quality) -> None:
        kind = bool(frame.crc_ok)
        if self._seen[kind] % self._stride[kind] == 0:
            chip = (frame.start - LEAD_IN) / SAMPLES_PER_CHIP
            point = chip, quality.level_dbfs, quality.carrier_offset, quality.error_db
            self._points[kind].append(point)
        self._seen[kind] += 1
        if len(self._points[kind]) >= _MOST_POINTS:
            self._points[kind], self._stride[kind] = self._points[kind][::2], 2 * self._stride[kind]

    def save(self, title: str, rates: Rates, tuning: Tuning | None) -> None:
        from matplotlib.figure import Figure

        from ..harness.plots import save_figure

        figure = Figure(figsize=(9, 10), layout="constrained")
        figure.suptitle(title, parse_math=False, wrap=True)
        spectrum, *series = figure.subplots(4, height_ratios=[2, 1, 1, 1])
        step = tuning.step if tuning else rates.steps[0]
        self._draw_spectrum(spectrum, rates, step, tuning)
        chip_rate_hz = rates.chips_per_second(step)
        labels = ("Level (dBFS)", "Carrier offset (kHz)", "Error (dB)")
        for column, (axes, label) in enumerate(zip(series, labels, strict=True), 1):
            for kind, style, name in ((True, "C0.", "intact"), (False, "C3x", "damaged")):
                if points := self._points[kind]:
                    values = np.array(points) * [1e3 / chip_rate_hz, 1, chip_rate_hz / 1e3, 1]
                    axes.plot(*values[:, [0, column]].T, style, label=f"{self._seen[kind]} {name}")
            axes.set_ylabel(label)
            axes.ticklabel_format(useOffset=False)
            axes.grid(alpha=0.3)
        series[-1].set_xlabel("Start of each frame (ms)")
        if any(self._seen.values()):
            series[0].legend()
        else:
            series[0].text(
                0.5, 0.5, "No frame was found", ha="center", transform=series[0].transAxes
            )
        save_figure(figure, self._path, self._overwrite)

    def _draw_spectrum(self, axes: Any, rates: Rates, step: float, tuning: Tuning | None) -> None:
        rate_khz = rates.samples_per_second(step) / 1e3
        assumed = "" if rates.sample_rate_hz else f", if {rate_khz:g} kS/s"
        axes.set(title="Spectrum", xlabel=f"From the centre (kHz{assumed})", ylabel="dBFS in a bin")
        axes.grid(alpha=0.3)
        if not self._segments:
            return
        offsets = fft.fftshift(fft.fftfreq(_BINS, 1 / rate_khz))
        for powers, label, colour in (
            (self._peak, "peak", "0.7"),
            (self._sum / self._segments, "mean", "C0"),
        ):
            decibels = 10 * np.log10(
                np.maximum(fft.fftshift(powers), 1e-16 * powers.max() + 1e-300)
            )
            axes.plot(offsets, decibels, colour, linewidth=0.8, label=label)
        if tuning:
            centre, chip = tuning.shift * rate_khz, rates.chips_per_second(step) / 1e3
            edge = BAND_EDGE * chip
            axes.axvspan(centre - edge, centre + edge, color="C2", alpha=0.1, label="our band")
            for number, (low, high) in enumerate(tuning.stops):
                label = "" if number else "filtered out"
                # The resampler removes all that lies further out.
                low, high = (side * (1e3 if abs(side) > 0.99 else 1) for side in (low, high))
                axes.axvspan(
                    centre + low * chip, centre + high * chip, fc="C3", alpha=0.2, label=label
                )
        axes.set_xlim(offsets[0], offsets[-1])
        axes.legend(loc="upper right")
