"""A recording's samples, a block at a time."""

import hashlib
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from metamux_models.errors import MetamuxError, SettingsError
from metamux_models.lib.arrays import Complexes

from ..lib.files import PathLike
from .containers import raw, read_container
from .containers.gnuradio import HEADER_BYTES, with_detached_header
from .containers.pipe import follow
from .containers.sigmf import read_sigmf
from .containers.stream import Layout, Opened, Stream
from .metadata import rate, read_metadata
from .source import FULL_SCALE, Source
from .storage import Stored, find_samples, is_pipe

_MOST_SILENT_BYTES = 16 << 20  # that are held of a pipe, to tell its type by what follows


class Recording(Source):
    """A file in any container that is read, or a pipe, of which `-` is standard input.

    `format` and `sample_rate_hz` go before what the recording says. A format that nothing states
    is told by how the bytes look. Close it, or use it in a `with`, if it may be a pipe.
    """

    def __init__(
        self, path: PathLike, *, format: str | None = None, sample_rate_hz: float | None = None
    ) -> None:
        self.path, self._format, self._stated_rate = Path(path), format, sample_rate_hz
        self.is_live = is_pipe(path)
        super().__init__("standard input" if str(path) == "-" else str(path))
        stated = raw.component_of(format) if format else None
        stated_rate = None if sample_rate_hz is None else rate("sample_rate_hz", sample_rate_hz)
        described, self._data = (
            (None, Stored(self.path)) if self.is_live else find_samples(self.path)
        )
        self._metadata = read_metadata(described) if described else None
        if described and self._metadata:
            name, self.fields = self._metadata.dataset, self._metadata.ours
            self._data = described.beside(name) if name else described.dataset()

        with ExitStack() as stack:
            layout = stack.enter_context(self._layout())
            self._live_layout, self._looks = self._inspected(layout)
            self._pipe = stack.pop_all() if self.is_live else ExitStack()
        if stated is None and layout.component is None:
            self.notes.append(f"its type is not stated, and was read as {self._looks[0]}")
        kinds = (stated, layout.component, raw.component_of(self._looks[0]))
        self._component = next(kind for kind in kinds if kind is not None)
        self.is_float = self._component.kind == "f"
        self.sample_rate_hz = stated_rate or layout.sample_rate_hz
        if size := layout.size or (None if self.is_live else self._stored_bytes):
            self.expected_samples = size // (2 * self._component.itemsize * layout.channels)
        if layout.channels > 1:
            self.notes.append(f"of its {layout.channels} channels, the first was read")

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self._pipe.close()

    @cached_property
    def samples(self) -> int:
        """How many there are. They are read to count them, so this is not for a pipe."""
        if self.is_live:
            raise MetamuxError(f"{self.name} is a pipe, and this reads a recording twice")
        return sum(map(len, self.blocks()))

    def other_readings(self) -> Iterator["Recording"]:
        """The same file as each other type that its bytes look like, unless the user named one."""
        for format in [] if self._format or self.is_live else self._looks:
            if raw.component_of(format) != self._component:
                other = Recording(self.path, format=format, sample_rate_hz=self._stated_rate)
                other.notes.append(f"it holds a signal only as {format}, and was read so")
                yield other

    def blocks(self) -> Generator[Complexes, None, None]:
        """Samples that are not finite become 0."""
        self.flaws.clear()
        if self.is_live:
            yield from self._decoded(self._live_layout)
        else:
            with self._layout() as layout:
                yield from self._decoded(layout)

    def verify(self) -> bool:
        if not (self._metadata and self._metadata.sha512):
            return True
        with self._data.open() as (file, _):
            digest = hashlib.sha512()
            while piece := file.read(1 << 20):
                digest.update(piece)
        return digest.hexdigest() == self._metadata.sha512

    def _decoded(self, layout: Layout) -> Iterator[Complexes]:
        sample_bytes = 2 * self._component.itemsize * layout.channels
        seen = size = not_finite = first_bad = 0
        for data in raw.whole_rows(layout.pieces, sample_bytes):
            size += len(data)
            if 0 < len(data) < sample_bytes:
                break
            parts = np.frombuffer(data, self._component).reshape(-1, layout.channels, 2)[:, 0]
            block = self._scaled(parts, layout.bits).view(np.complex128)[:, 0]
            if self.is_float and (bad := np.flatnonzero(~(np.abs(block) < 1e150))).size:
                first_bad = first_bad if not_finite else seen + bad[0]
                block[bad], not_finite = 0, not_finite + len(bad)
            seen += len(block)
            yield block
        if not_finite:
            self.flaws.append(f"{not_finite} samples are NaN or infinite, from sample {first_bad}")
        if self._stream.damage:
            self.flaws.append(self._stream.damage)
        elif size < (layout.size or 0):
            self.flaws.append("the recording is truncated: it ends before its header says")
        elif size % sample_bytes and not (layout.may_end_anywhere or self.is_live):
            self.flaws.append("the recording is truncated: it ends in the middle of a sample")
        if not seen:
            raise MetamuxError(f"{self._data} is empty or truncated: it holds no samples")

    def _scaled(self, parts: np.ndarray, bits: int | None) -> np.ndarray:
        half_range = 1.0 if self.is_float else 2.0 ** ((bits or 8 * self._component.itemsize) - 1)
        with np.errstate(invalid="ignore", over="ignore"):
            centred = parts.astype(np.float64) - half_range * (self._component.kind == "u")
            return centred * (FULL_SCALE / half_range)

    def _inspected(self, layout: Layout) -> tuple[Layout, list[str]]:
        """What the first samples look like, and for a pipe the layout with those put back."""
        held: list[bytes] = []
        telling, size, pieces = b"", 0, raw.whole_rows(layout.pieces)
        is_open = layout.component is None and not self._format
        for data in pieces:
            held += [data] * self.is_live
            telling, size = telling + raw.telling_rows(data), size + len(data)
            if len(telling) >= raw.ENOUGH_BYTES or (telling and not data):
                break
            if size >= _MOST_SILENT_BYTES and (self.is_live or not is_open):
                break
        if not size:
            causes = "; ".join(filter(None, ["it holds no samples", self._stream.damage]))
            raise MetamuxError(f"it is empty or truncated: {causes}")
        looks = raw.likely_formats(telling[: raw.ENOUGH_BYTES])
        return replace(layout, pieces=chain(held, pieces)), looks

    @contextmanager
    def _layout(self) -> Iterator[Layout]:
        name = self._data.member or self.path.name
        try:
            with self._opened() as stream:
                self._stream, self._stored_bytes = stream, stream.size
                opened = Opened(stream, self._again, self.notes, self.flaws)
                if self._metadata:
                    yield read_sigmf(opened, self._metadata, self._format)
                else:
                    layout = read_container(opened, raw.suffix_of(name), not self._format)
                    yield layout or self._raw_layout(stream, name)
        except MetamuxError as error:
            if isinstance(error, SettingsError) or self._is_named(error):
                raise
            raise MetamuxError(f"{self.name}: {error}") from None

    def _is_named(self, error: Exception) -> bool:
        return str(error).startswith((f"{self._data.path} ", f"{self._data.path}:"))

    def _raw_layout(self, stream: Stream, name: str) -> Layout:
        suffix = raw.suffix_of(name)
        component = raw.component_of(suffix) if suffix in raw.RAW_FORMATS else None
        layout = Layout(stream.pieces(), component, raw.rate_in_name(name), size=stream.size)
        if (header := Path(f"{self.path}.hdr")).is_file():
            with header.open("rb") as file:
                return with_detached_header(layout, file.read(HEADER_BYTES))
        return layout

    @contextmanager
    def _opened(self) -> Iterator[Stream]:
        if not self.is_live:
            with self._data.open() as (file, size):
                stream = Stream(file.read, size)
                yield stream if self._metadata else stream.unpacked()
            return
        if is_stdin := str(self.path) == "-":
            if sys.stdin.isatty():
                raise SettingsError("standard input is a terminal: pipe a recorder into it")
            pipe = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        else:
            pipe = self.path.open("rb", buffering=0)
        with follow(pipe, closes=not is_stdin) as stream:
            yield stream.unpacked()

    @contextmanager
    def _again(self) -> Iterator[Stream]:
        if self.is_live:
            raise MetamuxError("it stores I and Q apart, so it must be a file and not a pipe")
        with self._opened() as stream:
            yield stream
