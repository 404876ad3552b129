"""A file becomes a recording."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from metamux_models.lib.arrays import Ints
from metamux_models.settings import Link
from metamux_models.transmit.transmitter import transmit

from ..lib.files import PathLike
from ..lib.progress import Report
from ..lib.progress import progress as progress_bar
from .framing import Framing, framing
from .writer import SAMPLE_RATE_HZ, write_recording

# At each end, so that the filters of whatever plays or processes it cut no frame short.
_SILENCE = np.zeros((512, 2), np.int64)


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
) -> Path:
    """Write the transmitter's signal for `file` as SigMF, and return the metadata's path.

    There are two samples a chip, so `sample_rate_hz` sets the chip rate and changes no sample.
    """
    modem = framing(link, fec, ldpc_frame)
    fields: dict[str, Any] = {"file_bytes": 0}
    if fec != "none":
        fields |= {"fec": fec, "ldpc_frame": ldpc_frame or "normal"}
    size = Path(file).stat().st_size or None  # a pipe has none
    with open(file, "rb") as source, progress_bar("Transmitting", size, progress) as report:
        return write_recording(
            modem.link,
            _signal(modem, source, fields, report),
            out=out,
            sample_rate_hz=sample_rate_hz,
            frequency_hz=frequency_hz,
            fields=fields,
            overwrite=overwrite,
        )


def _signal(
    modem: Framing, source: IO[bytes], fields: dict[str, Any], report: Report
) -> Iterator[Ints]:
    """The samples, a frame at a time. An empty file takes one frame."""
    yield _SILENCE
    following, sequence, last = source.read(modem.frame_bytes), 0, False
    while not last:
        piece, following = following, source.read(modem.frame_bytes)
        last = not following
        for part, payload in enumerate(modem.payloads(piece, sequence, last)):
            ends = last and part == modem.air_frames - 1
            yield transmit(modem.link, payload, sequence * modem.air_frames + part, ends)
        sequence += 1
        fields["file_bytes"] += len(piece)
        report(fields["file_bytes"])
    yield _SILENCE
