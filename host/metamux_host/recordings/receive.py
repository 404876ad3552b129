"""A signal becomes the file again: samples are tuned, frames decoded, and the file put together."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.frame import Frame
from metamux_models.settings import Link

from ..devices.backends import Backend
from ..lib.files import PathLike, require_writable
from ..lib.progress import Report
from ..lib.progress import progress as progress_bar
from .framing import Framing, framing
from .lock import Lock, NoFrameError, lock
from .metadata import LINK_FIELDS
from .notes import tuning_notes
from .rates import stated_rates
from .reader import Recording
from .received import Received, Reception
from .search import Search
from .source import Source
from .tags import TaggingReceiver, tag_bits
from .tuning import Tuning

BACKENDS = ("model", "rtl")
_ON_THE_AIR = ("overlap", "pulse", "frame_bytes")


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
    offset_hz: float | None = None,
) -> Received:
    """Write the file that a recording carries. Damage raises no error: see the result's `ok`.

    `link` replaces the recording's link or, as a mapping, only some of its settings.
    `fec` and `ldpc_frame` are by default the recording's.
    `offset_hz` is the signal's place in the recording's band, which is otherwise searched for.
    """
    _require_backend(backend)
    require_writable(out, overwrite)
    return receive_samples(
        Recording(recording, format=format, sample_rate_hz=sample_rate_hz),
        out=out,
        link=link,
        backend=backend,
        fec=fec,
        ldpc_frame=ldpc_frame,
        chip_rate_hz=chip_rate_hz,
        offset_hz=offset_hz,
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
    chip_rate_hz: float | None = None,
    offset_hz: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Received:
    """`receive_file` for any source. A live one is left once the file is whole, or on Ctrl-C."""
    _require_backend(backend)
    require_writable(out, overwrite)
    link = link if isinstance(link, Link) else _stored_link(source, link or {})
    fec = fec or str(source.fields.get("fec", "none"))
    if fec == "ldpc":
        ldpc_frame = ldpc_frame or str(source.fields.get("ldpc_frame", "normal"))
    rates = stated_rates(source, chip_rate_hz, offset_hz)
    search = Search(framing(link, fec, ldpc_frame), rates, source.is_float)
    with (
        progress_bar("Receiving", source.expected_samples, progress) as report,
        _naming(source),
        closing(source.blocks()) as blocks,
    ):
        locked = lock(source, blocks, search, report)
        tuning, modem = locked.trial.tuning, locked.trial.modem
        source.notes += tuning_notes(locked.trial, rates)
        frames = _Frames(locked, _receiver(modem, backend), report)
        with Reception(source, modem, tuning) as reception:
            _gather(frames, reception, source.is_live)
            return reception.write(out, overwrite, frames.samples)


def receive_frames(
    frames: Iterable[Frame], modem: Framing, *, out: PathLike, name: str, overwrite: bool = False
) -> Received:
    """Write the file from frames that are decoded already, one for each of the modem's pieces.

    They are left once the file is whole, or on Ctrl-C.
    """
    require_writable(out, overwrite)
    source = Source(name)
    with _naming(source), Reception(source, modem, Tuning()) as reception:
        _gather(frames, reception, is_live=True)
        return reception.write(out, overwrite, None)


@dataclass
class _Frames:
    """samples: how many the receiver has been given."""

    locked: Lock
    receiver: Any
    report: Report
    samples: int = 0

    def __iter__(self) -> Iterator[Frame]:
        tuning = self.locked.trial.tuning
        for rails in tuning.stream(self.locked.blocks):
            self.samples += len(rails)
            yield from self.receiver.push(rails)
            self.report(self.samples * tuning.step)
        yield from self.receiver.flush()


def _gather(frames: Iterable[Frame], reception: Reception, is_live: bool) -> None:
    try:
        for frame in frames:
            reception.add(frame)
            if is_live and reception.assembly.is_whole:
                return
    except KeyboardInterrupt:
        if not (is_live and reception.assembly.states):
            raise


def _receiver(modem: Framing, backend: str) -> Any:
    if backend == "model":
        return modem.receiver()
    hard = Backend(backend, modem.link).receiver()
    return modem.receiver(TaggingReceiver(hard, modem.link) if tag_bits(modem, 0, False) else hard)


def _require_backend(backend: str) -> None:
    if backend not in BACKENDS:
        raise SettingsError(f"backend must be one of {', '.join(BACKENDS)}, not {backend!r}")


def _stored_link(source: Source, changes: Mapping[str, Any]) -> Link:
    stored = source.fields.get("link", {})
    # The stored receiver's sizes need not suit a changed link, so they go back to their defaults.
    kept = _ON_THE_AIR if changes else LINK_FIELDS
    settings = {name: stored[name] for name in kept if name in stored}
    try:
        return Link(**settings | dict(changes))
    except SettingsError as error:
        if changes:
            raise
        raise MetamuxError(f"{source.name} has an impossible link: {error}") from None


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    """Give an error the source's name, and all that was noticed about it."""
    try:
        yield
    except MetamuxError as error:
        causes = "; ".join(dict.fromkeys([str(error), *source.flaws, *source.notes]))
        kind = NoFrameError if isinstance(error, NoFrameError) else MetamuxError
        raise kind(causes if source.name in str(error) else f"{source.name}: {causes}") from None
