"""A recording's samples, a block at a time."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from sigmf.sigmffile import dtype_info

from metamux_models.errors import MetamuxError
from metamux_models.lib.arrays import Complexes

from ..lib.files import PathLike
from .metadata import Metadata, complex_datatype, rate, read_metadata
from .source import FULL_SCALE, Source
from .storage import Stored, find_metadata

# The names that UHD, GNU Radio and other tools have for SigMF's types.
RAW_FORMATS = {
    **dict.fromkeys(("cs16", "sc16", "ci16"), "ci16_le"),
    **dict.fromkeys(("cf32", "fc32", "cfile"), "cf32_le"),
    **dict.fromkeys(("cf64", "fc64"), "cf64_le"),
    **dict.fromkeys(("cs8", "sc8"), "ci8"),
    "cu8": "cu8",
}
_BLOCK_SAMPLES = 1 << 16


class Recording(Source):
    """SigMF by either file's name, their stem or an archive's name; or a raw file.

    `format` and `sample_rate_hz` go before the metadata. A raw file's format is otherwise taken
    from its extension, or else from how its bytes look.

    notes: what was assumed.
    flaws: what is wrong with the file, complete once `blocks` has run to its end.
    """

    def __init__(
        self, path: PathLike, *, format: str | None = None, sample_rate_hz: float | None = None
    ) -> None:
        self.path = Path(path)
        super().__init__(str(self.path))
        self.is_live = False
        datatype = format and complex_datatype(RAW_FORMATS.get(format, format))
        if described := find_metadata(self.path):
            metadata = read_metadata(described)
            self._data = (
                described.beside(metadata.dataset) if metadata.dataset else described.dataset()
            )
        else:
            self._data = Stored(self.path)
            metadata = Metadata(datatype or self._raw_datatype())
        self.metadata = replace(metadata, datatype=datatype or metadata.datatype)
        self.sample_rate_hz = (
            metadata.sample_rate_hz
            if sample_rate_hz is None
            else rate("sample_rate_hz", sample_rate_hz)
        )
        self._component: np.dtype = dtype_info(self.metadata.datatype)["component_dtype"]
        self._sample_bytes = 2 * self._component.itemsize * metadata.channels
        self.is_float = self._component.kind == "f"
        if metadata.channels > 1:
            self.notes.append(f"of its {metadata.channels} channels, the first was read")

        with self._data.open() as (_, size):
            size -= metadata.trailing_bytes + sum(header for _, header in metadata.headers)
        self.samples, self._odd_bytes = divmod(size, self._sample_bytes)
        self.fields, self.expected_samples = self.metadata.ours, self.samples
        if self.samples <= 0:
            raise MetamuxError(f"{self._data} is empty or truncated: it holds no samples")

    def blocks(self) -> Iterator[Complexes]:
        """The samples at their own rate, with a full scale of 32768. Any not finite become 0."""
        self.flaws, seen, not_finite, first_bad = [], 0, 0, 0
        for raw in self._pieces():
            parts = np.frombuffer(raw, self._component).reshape(-1, self.metadata.channels, 2)[:, 0]
            block = self._scaled(parts).view(np.complex128)[:, 0]
            if self.is_float and (bad := np.flatnonzero(~np.isfinite(block))).size:
                first_bad = first_bad if not_finite else seen + bad[0]
                block[bad], not_finite = 0, not_finite + len(bad)
            seen += len(block)
            yield block
        if not_finite:
            self.flaws.append(f"{not_finite} samples are NaN or infinite, from sample {first_bad}")
        if self._odd_bytes:
            self.flaws.append("the recording is truncated: it ends in the middle of a sample")

    def verify(self) -> bool:
        """Whether the samples' file has the checksum that the metadata gives, if it gives one."""
        if self.metadata.sha512 is None:
            return True
        digest = hashlib.sha512()
        with self._data.open() as (file, _):
            while piece := file.read(1 << 20):
                digest.update(piece)
        return digest.hexdigest() == self.metadata.sha512

    def _pieces(self) -> Iterator[bytes]:
        done = 0
        with self._data.open() as (file, _):
            for start, header in (*self.metadata.headers, (self.samples, 0)):
                while (count := min(start, self.samples, done + _BLOCK_SAMPLES) - done) > 0:
                    piece = file.read(count * self._sample_bytes)
                    if len(piece) < count * self._sample_bytes:
                        raise MetamuxError(f"{self._data} was truncated while it was being read")
                    done += count
                    yield piece
                file.seek(header, 1)

    def _scaled(self, parts: np.ndarray) -> np.ndarray:
        half_range = 1 if self.is_float else 1 << 8 * self._component.itemsize - 1
        with np.errstate(invalid="ignore", over="ignore"):
            centred = parts.astype(np.float64) - half_range * (self._component.kind == "u")
            return centred * (FULL_SCALE / half_range)

    def _raw_datatype(self) -> str:
        if datatype := RAW_FORMATS.get(self.path.suffix[1:].lower()):
            return datatype
        # Two 16-bit samples, read as one float, are nearly always minute, huge or NaN.
        sizes = np.zeros(0, np.float32)
        with self._data.open() as (file, _):
            while not sizes.size and len(piece := file.read(1 << 20)) >= 4:
                words = np.frombuffer(piece, "<u4", len(piece) // 4)
                sizes = (words[words << 1 != 0] & 0x7FFFFFFF).view("<f4")
        format = "cf32" if 2 * np.sum((sizes > 1e-12) & (sizes < 1e12)) > sizes.size else "cs16"
        self.notes.append(f"it has no metadata, and was read as {format} (see --format)")
        return RAW_FORMATS[format]
