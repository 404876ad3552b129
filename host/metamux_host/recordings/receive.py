"""A recording becomes the file again."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import IO, Any

import numpy as np

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import FLUSH_CHIPS, SAMPLES_PER_CHIP, air_chips
from metamux_models.quality import Quality, quality
from metamux_models.settings import Link

from ..devices.backends import Backend
from ..lib.files import PathLike, atomic_output, require_writable
from ..lib.progress import Report
from ..lib.progress import progress as progress_bar
from .assembly import Assembly, State
from .framing import Framing, framing
from .metadata import rate
from .reader import Recording
from .tuning import tune

BACKENDS = ("model", "rtl")
_ON_THE_AIR = ("overlap", "pulse", "frame_bytes")


@dataclass(frozen=True)
class Received:
    """What `receive_file` wrote. Frame n holds the file's bytes from n * frame_bytes on.

    damaged, missing: runs of frames that were written as decoded, and as zeros.
    flaws: all else that is wrong with the recording.
    notes: what was assumed or undone.
    quality: the mean over all frames found, at the recording's own level.
    clipped: samples within frames that reached full scale.
    """

    file_bytes: int
    frame_bytes: int
    frames: int
    damaged: list[range]
    missing: list[range]
    flaws: list[str]
    notes: list[str]
    quality: Quality
    clipped: int

    @property
    def ok(self) -> bool:
        return not (self.damaged or self.missing or self.flaws)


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
) -> Received:
    """Write the file that a recording carries. Damage raises no error: see the result's `ok`.

    `link` replaces the recording's link or, as a mapping, only some of its settings.
    `fec` and `ldpc_frame` are by default the recording's.
    """
    if backend not in BACKENDS:
        raise SettingsError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")
    chip_rate_hz = None if chip_rate_hz is None else rate("chip_rate_hz", chip_rate_hz)
    require_writable(out, overwrite)
    source = Recording(recording, format=format, sample_rate_hz=sample_rate_hz)
    link = link if isinstance(link, Link) else _stored_link(source, link or {})
    fec = fec or str(source.metadata.ours.get("fec", "none"))
    if fec == "ldpc":
        ldpc_frame = ldpc_frame or str(source.metadata.ours.get("ldpc_frame", "normal"))
        source.notes.append("frames are codewords, and Eb/N0 is a rough figure for a coded bit")
    modem = framing(link, fec, ldpc_frame)
    # Frames may come in any order, and `out` may be a pipe.
    with (
        tempfile.TemporaryFile() as file,
        progress_bar("Receiving", source.samples, progress) as report,
    ):
        hard = Backend(backend, modem.link).receiver() if backend == "rtl" else None
        try:
            received = _receive(source, modem, hard, chip_rate_hz, file, report)
        except MetamuxError as error:
            causes = "; ".join([str(error), *source.flaws, *source.notes])
            raise MetamuxError(f"{source.path}: {causes}") from None
        file.seek(0)
        with atomic_output(out, overwrite) as draft, draft.open("wb") as copy:
            shutil.copyfileobj(file, copy)
    return received


def _stored_link(source: Recording, changes: Mapping[str, Any]) -> Link:
    stored = source.metadata.ours.get("link", {})
    # The stored receiver's sizes need not suit a changed link, so they go back to their defaults.
    kept = _ON_THE_AIR if changes else [field.name for field in fields(Link)]
    settings = {name: stored[name] for name in kept if name in stored}
    try:
        return Link(**settings | dict(changes))
    except SettingsError as error:
        if changes:
            raise
        raise MetamuxError(f"{source.path} has an impossible link: {error}") from None


def _receive(
    source: Recording,
    modem: Framing,
    hard: Any,
    chip_rate_hz: float | None,
    file: IO[bytes],
    report: Report,
) -> Received:
    ours, period = source.metadata.ours, SAMPLES_PER_CHIP * air_chips(modem.link)
    tuning = tune(source, chip_rate_hz, period, modem.receiver)
    period *= modem.air_frames
    assembly = Assembly(file, modem.frame_bytes, period, ours.get("first_sequence", 0))
    totals, found, clipped, is_cut = np.zeros(len(Quality._fields)), 0, 0, False
    for read, frames in tuning.frames(source, modem.receiver(hard)):
        for frame in frames:
            assembly.add(frame)
            totals += quality(modem.link, frame)
            found, clipped = found + 1, clipped + frame.clipped
            is_cut = tuning.samples_after(source, frame) < period - 2 * FLUSH_CHIPS
        report(read)
    length = assembly.finish(ours.get("file_bytes"))

    mean = Quality(*(totals / found).tolist())
    return Received(
        file_bytes=length,
        frame_bytes=modem.frame_bytes,
        frames=len(assembly.states),
        damaged=assembly.runs(State.HEADERLESS, State.DAMAGED),
        missing=assembly.runs(State.MISSING),
        flaws=[*source.flaws, *_flaws(source, assembly, is_cut)],
        notes=source.notes,
        quality=mean._replace(level_dbfs=mean.level_dbfs - float(20 * np.log10(tuning.gain))),
        clipped=clipped,
    )


def _flaws(source: Recording, assembly: Assembly, is_cut: bool) -> Iterator[str]:
    """`is_cut`: the samples end inside a frame, which is harmless if a loop gave it before."""
    if not source.verify():
        yield "the checksum is wrong: the samples are not those of core:sha512"
    if is_cut and min(assembly.states) < State.INTACT:
        yield "the recording is truncated: it ends inside a frame"
    elif State.INTACT not in assembly.states:
        yield "no frame is intact: check the signal's quality, --frame-bytes and --pulse"
    elif assembly.length is None or assembly.states[-1] == State.MISSING:
        yield "the file's end did not come: the recording is truncated, or damaged there"
