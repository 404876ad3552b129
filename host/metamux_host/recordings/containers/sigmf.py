"""The samples that SigMF metadata describes."""

from collections.abc import Iterator

from ..metadata import Metadata
from .raw import component_of
from .stream import Layout, Opened, Stream


def read_sigmf(opened: Opened, metadata: Metadata, format: str | None) -> Layout:
    component = component_of(format or metadata.datatype)
    size = (opened.stream.size or 0) - metadata.trailing_bytes
    size = max(size - sum(header for _, header in metadata.headers), 0)
    sample_bytes = 2 * component.itemsize * metadata.channels
    pieces = _captures(opened.stream, metadata, size, sample_bytes)
    return Layout(pieces, component, metadata.sample_rate_hz, metadata.channels, size)


def _captures(stream: Stream, metadata: Metadata, size: int, sample_bytes: int) -> Iterator[bytes]:
    done = 0
    for start, header in metadata.headers:
        count = min(start * sample_bytes, size) - done
        yield from stream.pieces(count)
        stream.skip(header)
        done += count
    yield from stream.pieces(size - done)
