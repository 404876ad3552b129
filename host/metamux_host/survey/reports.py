"""A survey for people: as lines of text, a table and a plot, with a K and a chip rate to use."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from metamux_models.channels.radios import radio_phase_noise
from metamux_models.phase_noise import density
from metamux_models.settings import Link

from ..lib.files import PathLike
from ..oscillators import write_phase_noise
from .advice import describe_offset, describe_phase_noise
from .measure import Survey
from .rehearsal import lost_share, needed_ebn0_db

_OVERLAPS = (4, 8, 16, 32, 48, 64, 96, 128, 160, 192)
_RATE_FACTORS = (2, 4, 10)
_MARGIN_DB = 2  # less Eb/N0 than there is, in a rehearsal
_ENOUGH_DB = 10  # over a link's need; nobody should be asked for more
_REHEARSED_BURSTS = 6


def report(link: Link, found: Survey, chip_rate_hz: float) -> list[tuple[str, str]]:
    """Pairs of a subject and what was found. K is recommended up to the link's."""
    images = (("receiver", found.image_db), ("transmitter", found.tx_image_db))
    seen = [f"{level:.0f} dBc at the {end}" for end, level in images if level is not None]
    table = found.oscillator(chip_rate_hz)
    decades = [10.0**n for n in range(1, 10) if table[0][0] <= 10**n <= table[-1][0]]
    smooth = replace(found, spurs=()).oscillator(chip_rate_hz)
    spots = zip(decades, 10 * np.log10(density(smooth, np.array(decades))), strict=True)
    levels = ", ".join(f"{level:.0f} at {describe_offset(hz, 1)}" for hz, level in spots)
    backoff, removal = found.backoff_db, found.dc_removal
    return [
        ("Eb/N0", f"{found.ebn0_db:.1f} dB against white noise, over {found.frames} frames"),
        ("clock", "not measured" if found.clock_ppm is None else f"{found.clock_ppm:+.1f} ppm"),
        ("phase noise", describe_phase_noise(found, chip_rate_hz).removeprefix("phase noise of ")),
        ("each oscillator", f"in dBc/Hz, if the two are alike: {levels}"),
        ("I/Q image", ", ".join(seen) or "none seen"),
        (
            "compression",
            "none seen" if backoff is None else f"{backoff:.0f} dB below the 1 dB point",
        ),
        ("DC removal", "none seen" if removal is None else f"{removal:.1e} a sample"),
        ("recommended", _recommendation(link, found, chip_rate_hz)),
    ]


def largest_overlaps(link: Link, found: Survey, chip_rate_hz: float) -> Iterator[tuple[float, int]]:
    """For this chip rate and higher ones, the largest K that the golden model carries over these
    faults with a margin, or 0. Power stays the same, so Eb/N0 falls as the rate rises."""
    shorter = [k for k in _OVERLAPS if k < link.overlap and isinstance(link.pulse, str)]
    overlaps, table, largest = [*shorter, link.overlap], found.oscillator(chip_rate_hz), 0
    for factor in (1, *_RATE_FACTORS):
        rate, ebn0_db = factor * chip_rate_hz, found.ebn0_db - 10 * np.log10(factor) - _MARGIN_DB
        faults = {"radio": table, "chip_rate_hz": rate} | {
            name: getattr(found, name) for name in ("image_db", "tx_image_db", "backoff_db")
        }
        designed = replace(link, phase_noise=radio_phase_noise(table, rate))
        works = partial(_works, designed, ebn0_db, faults)
        larger = [k for k in overlaps if k > largest]
        if larger and works(larger[-1]):
            largest = larger[-1]
        else:
            largest = max(takewhile(works, larger[:-1]), default=largest)
        yield rate, largest
        if largest == link.overlap:
            return


def _works(link: Link, ebn0_db: float, faults: dict[str, Any], overlap: int) -> bool:
    link = replace(link, overlap=overlap)
    needed_db = needed_ebn0_db(link)
    tried_db = min(ebn0_db, needed_db + _ENOUGH_DB)
    return tried_db >= needed_db and not lost_share(link, tried_db, faults, _REHEARSED_BURSTS)


def _recommendation(link: Link, found: Survey, chip_rate_hz: float) -> str:
    tried = list(largest_overlaps(link, found, chip_rate_hz))
    best = max(tried, key=lambda each: each[1])
    if not best[1]:
        return "no K works in the model of these radios: see to the faults above"
    choices = [
        f"K = {overlap} at {rate / 1e6:.3g} Mchip/s"
        for rate, overlap in dict.fromkeys([best, tried[0]])
        if overlap
    ]
    return f"{', or '.join(choices)}, by the model of these radios, with {_MARGIN_DB} dB to spare"


def save_table(found: Survey, chip_rate_hz: float, path: PathLike, overwrite: bool = False) -> None:
    """Write the table that `--radio` takes."""
    title = (
        f"each of a link's two oscillators, measured at {chip_rate_hz / 1e6:.6g} Mchip/s; "
        f"levels under {_floor_dbc(found, chip_rate_hz) - 10:.0f} are upper limits"
    )
    write_phase_noise(path, found.oscillator(chip_rate_hz), title, overwrite)


def plot(found: Survey, chip_rate_hz: float, path: PathLike, overwrite: bool = False) -> None:
    from matplotlib.figure import Figure

    from ..harness.plots import save_figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot(
        title=f"Phase noise from {found.frames} frames at {chip_rate_hz / 1e6:.3g} Mchip/s",
        xlabel="Offset from the carrier, Hz",
        ylabel="dBc/Hz, each of two equal oscillators",
    )
    smooth = replace(found, spurs=()).oscillator(chip_rate_hz)
    axes.semilogx(*np.transpose(smooth), ".-", label=f"{found.phase_noise_deg:.2f}° RMS, both")
    floor = _floor_dbc(found, chip_rate_hz)
    axes.axhline(floor, color="gray", linestyle=":", label="white noise, which was subtracted")
    for offset, level in found.spurs:
        foot = (
            offset * chip_rate_hz,
            10 * np.log10(density(smooth, np.array(offset * chip_rate_hz))),
        )
        arrow = {"arrowstyle": "<-"}
        label = f"spur, {level:.0f} dBc"
        axes.annotate(
            label, foot, (0, 40), textcoords="offset points", ha="center", arrowprops=arrow
        )
    axes.grid(which="both", alpha=0.3)
    axes.legend(fontsize="small")
    save_figure(figure, path, overwrite)


def _floor_dbc(found: Survey, chip_rate_hz: float) -> float:
    """Half of the white noise lies across the signal, over two samples a chip and two radios."""
    return float(-found.ebn0_db - 10 * np.log10(8 * chip_rate_hz))
