"""A signal becomes the file again: samples are tuned, frames decoded, and the file put together."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import Frame
from metamux_models.settings import Link

from ..lib.files import PathLike, require_writable
from ..lib.progress import Report
from ..lib.progress import progress as progress_bar
from .decoding import Decoding, require_backend
from .framing import Framing
from .lock import Lock, NoFrameError, lock
from .modems import Modems
from .notes import tuning_notes
from .plot import Plot
from .radios import cause_of_damage
from .rates import Rates, stated_rates
from .reader import Recording
from .received import Received, Reception
from .search import Search
from .source import Source
from .tuning import Tuning


def receive_file(
    recording: PathLike,
    *,
    out: PathLike,
    link: Link | Mapping[str, Any] | None = None,
    backend: str = "model",
    fec: str | None = None,
    ldpc_frame: str | None = None,
    format: str | None = None,
    sample_rate_hz: float | None = None,
    chip_rate_hz: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
    ldpc_rate: str | None = None,
    offset_hz: float | None = None,
    plot: PathLike | None = None,
) -> Received:
    """Write the file that a recording carries. Damage raises no error: see the result's `ok`.

    `recording` may be a pipe, or "-" for standard input. That is left once the file is whole.
    `link` replaces the recording's link or, as a mapping, only some of its settings.
    `fec`, `ldpc_frame` and `ldpc_rate` are by default the recording's, or are recognized.
    `offset_hz` is the signal's place in the recording's band, which is otherwise searched for.
    `plot` names a picture of the spectrum and the frames, which is drawn even if none is found.
    """
    require_backend(backend)
    prepare_outputs(out, plot, overwrite)  # before waiting for a pipe
    with Recording(recording, format=format, sample_rate_hz=sample_rate_hz) as source:
        return receive_samples(
            source,
            out=out,
            link=link,
            backend=backend,
            fec=fec,
            ldpc_frame=ldpc_frame,
            ldpc_rate=ldpc_rate,
            chip_rate_hz=chip_rate_hz,
            offset_hz=offset_hz,
            plot=plot,
            overwrite=overwrite,
            progress=progress,
        )


def receive_samples(
    source: Source,
    *,
    out: PathLike,
    link: Link | Mapping[str, Any] | None = None,
    backend: str = "model",
    fec: str | None = None,
    ldpc_frame: str | None = None,
    ldpc_rate: str | None = None,
    chip_rate_hz: float | None = None,
    offset_hz: float | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Received:
    """`receive_file` for any source. A live one is left once the file is whole, or on Ctrl-C."""
    require_backend(backend)
    picture, modems = (
        prepare_outputs(out, plot, overwrite),
        Modems(link, fec, ldpc_frame, ldpc_rate),
    )
    expected, rates = modems.expected(source), stated_rates(source, chip_rate_hz, offset_hz)
    search = Search(expected, rates, others=partial(modems.recognized, expected))
    with progress_bar("Receiving", source.expected_samples, progress) as report:
        with _naming(source), _drawing_failure(picture, source, rates):
            locked = _lock_any(source, search, picture, report)
        source, trial = locked.source, locked.trial
        source.notes += tuning_notes(trial, rates, expected)
        with _naming(source), Reception(source, trial.modem, trial.tuning) as reception:
            try:
                decoding = Decoding(trial.modem, trial.tuning, backend)
                _gather(decoding.frames(locked.blocks, report), reception, source.is_live, picture)
            finally:
                locked.close()
            received = reception.write(out, overwrite, decoding.samples)
    if received.damaged and not received.cause:
        chips = rates.chips_per_second(trial.tuning.step)
        cause = cause_of_damage(trial, decoding.around_damage(), chips)
        received = replace(received, cause=cause)
    if picture:
        picture.save(f"{Path(source.name).name}: {received.summary}", rates, trial.tuning)
    return received


def receive_frames(
    frames: Iterable[Frame],
    modem: Framing,
    *,
    out: PathLike,
    name: str,
    chip_rate_hz: float | None = None,
    plot: PathLike | None = None,
    overwrite: bool = False,
) -> Received:
    """Write the file from frames that are decoded already, one for each of the modem's pieces.

    They are left once the file is whole, or on Ctrl-C.
    """
    picture, source = prepare_outputs(out, plot, overwrite), Source(name)
    with _naming(source), Reception(source, modem, Tuning()) as reception:
        _gather(frames, reception, True, picture)
        received = reception.write(out, overwrite, None)
    if picture:
        picture.save(f"{name}: {received.summary}", stated_rates(source, chip_rate_hz, None), None)
    return received


def prepare_outputs(out: PathLike, plot: PathLike | None, overwrite: bool) -> Plot | None:
    """Refuse them before long work, if they cannot be written."""
    require_writable(out, overwrite)
    if plot is not None and Path(plot).resolve() == Path(out).resolve():
        raise SettingsError(f"the file and the plot cannot both be {out}")
    return None if plot is None else Plot(plot, overwrite)


def _lock_any(source: Source, search: Search, picture: Plot | None, report: Report) -> Lock:
    """The first way of reading the source that gives an intact header, or else any pilots."""
    locks, errors = [], []
    for reading in chain([source], source.other_readings()):
        try:
            # Without a signal, the spectrum to show is that of the likeliest reading.
            locks.append(lock(reading, search, report, picture, is_first=reading is source))
        except NoFrameError as error:
            errors.append(error)
        if locks and locks[-1].trial.headers:
            return locks[-1]
    if not locks:
        raise errors[0]
    return locks[0]


def _gather(
    frames: Iterable[Frame], reception: Reception, is_live: bool, picture: Plot | None
) -> None:
    try:
        for frame in frames:
            quality = reception.add(frame)
            if picture:
                picture.add(frame, quality)
            if is_live and reception.assembly.is_whole:
                return
    except KeyboardInterrupt:
        if not (is_live and reception.assembly.states):
            raise


@contextmanager
def _drawing_failure(picture: Plot | None, source: Source, rates: Rates) -> Iterator[None]:
    try:
        yield
    except NoFrameError:
        if picture:
            picture.save(f"{Path(source.name).name}: no frame was found", rates, None)
        raise


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    """Give an error the source's name, and all that was noticed about it."""
    try:
        yield
    except MetamuxError as error:
        causes = "; ".join(dict.fromkeys([str(error), *source.flaws, *source.notes]))
        is_named = causes.startswith((f"{source.name}:", f"{source.name} "))
        raise MetamuxError(causes if is_named else f"{source.name}: {causes}") from None
