"""All the figures, in one run."""

from collections.abc import Callable, Iterable
from pathlib import Path

from metamux_models.errors import MetamuxError, SettingsError, require_range

from ..harness.resume import goes_on
from ..harness.workers import MAX_JOBS
from ..lib.files import PathLike, require_new
from ..lib.progress import progress as progress_bar
from . import curves, example, rates, spectra
from .sheet import Sheet
from .study import Study

FIGURES: dict[str, Callable[[Study], Sheet]] = {
    "2": example.figure_2,
    "3": rates.figure_3,
    "4": rates.figure_4,
    "S4": spectra.figure_s4,
    "S5": rates.figure_s5,
    "S6": curves.figure_s6,
    "S8": spectra.figure_s8,
    "band-limit": curves.band_limit,
    "extensions": curves.extensions,
    "coding": curves.coding,
}


def reproduce_paper(
    out: PathLike,
    *,
    figures: Iterable[str] = FIGURES,
    quick: bool = False,
    seed: int = 1,
    jobs: int = 1,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> list[Path]:
    """Write each figure as a PNG and a CSV, and return the PNGs. This is `metamux paper`.

    quick: fewer values of K, and a tenth of the bits.
    resume: use the measurements that `out` holds, and make only the others.
    """
    names = [figures] if isinstance(figures, str) else list(figures)
    for name in set(names) - FIGURES.keys():
        raise SettingsError(f"a figure must be one of {', '.join(FIGURES)}, not {name!r}")
    require_range("seed", seed, 0, 2**64 - 1)
    require_range("jobs", jobs, 1, MAX_JOBS)
    folder = Path(out)
    saved = folder / "measurements.json"
    if folder.is_file():
        raise MetamuxError(f"{folder} is a file, where a folder is needed")
    resume = goes_on(saved, resume, overwrite)
    require_new(folder, overwrite or saved.exists())
    study = Study(saved, quick=quick, seed=seed, jobs=jobs, resume=resume)
    stems = [folder / f"figure-{name}" for name in names]
    for number, (name, stem) in enumerate(zip(names, stems, strict=True), 1):
        with progress_bar(f"figure {name} ({number} of {len(names)})", show=progress) as report:
            study.announce = lambda note: report(0, note)
            FIGURES[name](study).save(stem)
    return [stem.with_suffix(".png") for stem in stems]
