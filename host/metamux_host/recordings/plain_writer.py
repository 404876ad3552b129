"""Writing a signal as WAV or as raw samples, for other tools to play."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from metamux_models.errors import SettingsError
from metamux_models.lib.arrays import Ints

from ..lib.files import PathLike, atomic_output
from .containers.raw import RAW_FORMATS, component_of
from .containers.wav import wav_header
from .metadata import rate
from .source import FULL_SCALE

# Eight bits are too few for the modem's headroom. This leaves 5.3 times the RMS on each rail.
EIGHT_BIT_GAIN = 1.5
EIGHT_BIT_EBN0_DB = 38
_MOST_WAV_HZ = (1 << 30) - 1  # its header has the bytes a second in 32 bits


def plain_format(out: PathLike, format: str | None) -> str | None:
    """The format that is asked for, or that the name means. None is SigMF."""
    if format is None:
        suffix = Path(out).suffix[1:].lower()
        return suffix if suffix == "wav" or suffix in RAW_FORMATS else None
    if format.lower() != "wav":
        component_of(format)
    return format.lower()


def write_plain(
    blocks: Iterable[Ints], *, out: PathLike, format: str, sample_rate_hz: float, overwrite: bool
) -> Path:
    hertz = rate("sample_rate_hz", sample_rate_hz)
    if format == "wav" and not (hertz.is_integer() and hertz <= _MOST_WAV_HZ):
        raise SettingsError(f"a WAV's rate is a whole number up to {_MOST_WAV_HZ}, not {hertz}")
    with atomic_output(out, overwrite) as draft, draft.open("wb") as file:
        if format != "wav":
            file.writelines(_converted(blocks, component_of(format)))
            return Path(out)
        # The header comes first, and its length depends on the size.
        with tempfile.TemporaryFile(dir=draft.parent if draft.is_file() else None) as samples:
            samples.writelines(_converted(blocks, np.dtype("<i2")))
            file.write(wav_header(samples.tell() // 4, int(hertz)))
            samples.seek(0)
            shutil.copyfileobj(samples, file)
    return Path(out)


def _converted(blocks: Iterable[Ints], component: np.dtype) -> Iterator[bytes]:
    half = 2.0 ** (8 * component.itemsize - 1)
    gain = EIGHT_BIT_GAIN if component.itemsize == 1 else 1
    for block in blocks:
        values = block / FULL_SCALE
        if component.kind != "f":
            values = np.clip(np.rint(values * gain * half), -half, half - 1)
        yield (values + half * (component.kind == "u")).astype(component).tobytes()
