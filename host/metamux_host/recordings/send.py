"""A file becomes frames, a signal, and a recording."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

from ..lib.files import PathLike
from ..lib.progress import Report
from ..lib.progress import progress as progress_bar
from .framing import Framing, PlainModem, framing
from .plain_writer import plain_format, write_plain
from .tags import file_digest, frame_tag
from .writer import SAMPLE_RATE_HZ, write_recording

# At each end, so that the filters of whatever plays or processes it cut no frame short.
_SILENCE = np.zeros((512, 2), np.int64)


class AirFrame(NamedTuple):
    """The arguments of `transmit`, after the link."""

    payload: bytes
    sequence: int
    last: bool
    tag: int


def transmit_file(
    link: Link,
    file: PathLike,
    *,
    out: PathLike,
    fec: str = "none",
    ldpc_frame: str | None = None,
    sample_rate_hz: float = SAMPLE_RATE_HZ,
    frequency_hz: float | None = None,
    overwrite: bool = False,
    progress: bool = False,
    ldpc_rate: str | None = None,
    format: str | None = None,
) -> Path:
    """Write the transmitter's signal for `file`, and return the path of it or of its metadata.

    It is SigMF, unless `format` or the suffix of `out` is wav or a raw type such as cf32.
    There are two samples a chip, so `sample_rate_hz` sets the chip rate and changes no sample.
    """
    modem = framing(link, fec, ldpc_frame, ldpc_rate)
    fields: dict[str, Any] = {"file_bytes": 0, **modem.fields}
    if (format := plain_format(out, format)) and frequency_hz is not None:
        raise SettingsError(f"frequency_hz goes into SigMF metadata, and {format} has none")
    size = Path(file).stat().st_size or None  # a pipe has none
    with open(file, "rb") as source, progress_bar("Transmitting", size, progress) as show:

        def report(done: float, note: str = "", total: float | None = None) -> None:
            fields["file_bytes"] = done
            show(done)

        blocks = signal(modem, source, report)
        if format:
            return write_plain(
                blocks, out=out, format=format, sample_rate_hz=sample_rate_hz, overwrite=overwrite
            )
        return write_recording(
            modem.link,
            blocks,
            out=out,
            sample_rate_hz=sample_rate_hz,
            frequency_hz=frequency_hz,
            fields=fields,
            overwrite=overwrite,
        )


def signal(modem: Framing, file: IO[bytes], report: Report | None = None) -> Iterator[Ints]:
    """The samples, a frame at a time."""
    yield _SILENCE
    yield from (transmit(modem.link, *frame) for frame in air_frames(modem, file, report))
    yield _SILENCE


def air_frames(modem: Framing, file: IO[bytes], report: Report | None = None) -> Iterator[AirFrame]:
    """An empty file takes one frame. `report` is told how many of its bytes have gone."""
    # The tags need the whole file first, and it may be a pipe or still be changing.
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        pieces, digest = max(-(-copy.tell() // modem.frame_bytes), 1), file_digest(copy)
        copy.seek(0)
        for index in range(pieces):
            piece, last = copy.read(modem.frame_bytes), index == pieces - 1
            tag = frame_tag(digest, index, modem.tag_bits(len(piece), last) if pieces > 1 else 0)
            for part, payload in enumerate(modem.payloads(piece, index, last, tag)):
                yield AirFrame(
                    payload,
                    sequence=index * modem.air_frames + part,
                    last=last and part == modem.air_frames - 1,
                    tag=tag if isinstance(modem, PlainModem) else 0,  # a codeword has it inside
                )
            if report:
                report(copy.tell())
