"""Measuring BER against Eb/N0."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from metamux_models.channels.radios import RadioSetting
from metamux_models.channels.settings import Channel
from metamux_models.errors import MetamuxError, SettingsError, require_range
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from ..lib.extras import naming_missing_extras
from ..lib.files import PathLike, require_new
from ..lib.interrupts import unwrapping_interrupts
from ..lib.progress import progress as progress_bar
from .checkpoint import Checkpoint
from .designs import designed
from .result import Point, Result
from .schedule import count_blocks, expected_bits
from .sources.base import KEPT_FAILURES, Source
from .sources.choices import make_source
from .sweep import Sweep, ebn0_points
from .workers import MAX_JOBS, Workers, open_workers

_FAILING_SHARE = 0.25


def measure_ber(
    link: Link | None = None,
    *,
    ebn0_db: str | float | Iterable[float] | None = None,
    channel: Channel | str = "ideal",
    design: RadioSetting | None = None,
    backend: str | None = None,
    fec: str = Sweep.fec,
    frame_chips: int = Sweep.frame_chips,
    max_bits: int = Sweep.max_bits,
    min_frame_errors: int = Sweep.min_frame_errors,
    seed: int = Sweep.seed,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    keep_failed: PathLike | None = None,
    progress: bool = False,
    on_point: Callable[[Result, Point], None] | None = None,
    command: Sequence[str] = (),
    diagnose: bool = False,
    **options: Any,
) -> Result:
    """Send random frames at each Eb/N0, and count their errors. This is `metamux ber`.

    link: by default the paper's.
    ebn0_db: a number, numbers, or text such as "38:41:0.5". By default, four points near where
        the link's BER should fall through 1e-5.
    design: the radio, by name or table, that the receiver is designed for, or "default". By
        default the link's `phase_noise`, or else the channel's radio.
    backend: "float", "model", "rtl", "serial" or "uhd". By default "model", where there is one.
    frame_chips: the length of a frame on the ideal channel.
    max_bits, min_frame_errors: a point stops at whichever comes first. 0 frame errors is never.
    jobs, scheduler: local processes, or the address of a Dask scheduler. Neither changes a count.
    out: a JSON file, saved as the sweep goes. `resume` goes on with it, if it is there.
    keep_failed: a folder for the first failed frames of each point, which `replay` takes.
    on_point: called with each finished point, those from before a resume too.
    command: the command line to record in the result.
    diagnose: if even the highest point loses many frames, put why in `details["likely_cause"]`.
    options: those of the backend or the code, such as `port`.
    """
    link = link or Link()
    channel = Channel(channel) if isinstance(channel, str) else channel
    link, options = designed(link, channel, backend, design, options)
    is_float_only = link.decoder == "viterbi" or "experiment" in options
    sweep = Sweep(
        link=link,
        channel=channel,
        ebn0_db=ebn0_points(_default_points(link, channel, fec) if ebn0_db is None else ebn0_db),
        backend=backend or ("float" if is_float_only else Sweep.backend),
        fec=fec,
        frame_chips=frame_chips,
        max_bits=max_bits,
        min_frame_errors=min_frame_errors,
        seed=seed,
        options=options,
    )
    with naming_missing_extras(), closing(make_source(sweep)) as source:
        _check_workers(source, jobs, scheduler)
        checkpoint = Checkpoint(source, out, resume, overwrite)
        result = checkpoint.result
        result.command = list(command)
        folder = _failure_folder(source, keep_failed, overwrite or bool(result.points))
        source.keeps_failed = folder is not None
        with progress_bar("preparing", show=progress):
            source.open()
        result.details = source.details()
        if sweep.backend == "rtl":
            from ..hardware.tools import simulation_versions

            result.versions |= simulation_versions()
        for point in result.points:
            if point.stopped_by and on_point:
                on_point(result, point)
        try:
            with unwrapping_interrupts(), open_workers(source, jobs, scheduler) as workers:
                _run(checkpoint, source, workers, folder, progress, on_point)
            if diagnose:
                _diagnose(result, source, progress)
        finally:
            checkpoint.save()
    return result


def _run(
    checkpoint: Checkpoint,
    source: Source,
    workers: Workers,
    folder: Path | None,
    progress: bool,
    on_point: Callable[[Result, Point], None] | None,
) -> None:
    result = checkpoint.result
    resumed_bits = sum(point.counts.bits for point in result.points)
    bits = 0
    with progress_bar("BER", expected_bits(result) - resumed_bits, progress) as report:
        for point, job, block in count_blocks(result, source, workers):
            failures = point.counts.frame_errors
            if folder and block.frame_errors and failures - block.frame_errors < KEPT_FAILURES:
                source.save_failed(job, folder / f"{job.ebn0_db:g}dB-block{job.index}")
            checkpoint.save_if_due(bool(point.stopped_by))
            if point.stopped_by and on_point:
                on_point(result, point)
            bits += block.bits
            note = f"{job.ebn0_db:g} dB: {point.counts.bits:.1e} bits, {failures} frame errors"
            report(bits, note, expected_bits(result) - resumed_bits)


def _diagnose(result: Result, source: Source, progress: bool) -> None:
    best = max(result.points, key=lambda point: point.ebn0_db)
    if best.counts.frame_errors > _FAILING_SHARE * best.counts.frames:
        with progress_bar("looking for the cause", show=progress):
            if cause := source.likely_cause(best.ebn0_db):
                result.details["likely_cause"] = cause


def _default_points(link: Link, channel: Channel, fec: str) -> list[float]:
    floor = math.ceil(floor_ebn0_db(link.taps)) + (0 if channel.kind == "ideal" else 2)
    first, step = (floor, 1) if fec == "none" else (floor - 4.5, 0.5)
    return [first + index * step for index in range(4)]


def _check_workers(source: Source, jobs: int, scheduler: str | None) -> None:
    require_range("jobs", jobs, 1, MAX_JOBS)
    if jobs > 1 and scheduler is not None:
        raise SettingsError("give jobs or scheduler, not both: the cluster's workers are the jobs")
    if (jobs > 1 or scheduler is not None) and not source.parallel:
        raise SettingsError(f"backend {source.sweep.backend} is one device: it takes one job")


def _failure_folder(source: Source, path: PathLike | None, overwrite: bool) -> Path | None:
    if path is None:
        return None
    if type(source).save_failed is Source.save_failed:
        raise SettingsError("this backend or code cannot keep its failed frames")
    folder = require_new(path, overwrite)
    if folder.is_file():
        raise MetamuxError(f"{folder} is a file, where a folder is needed")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
