"""Bytes that are read once from the front: a file, a pipe, or what either holds compressed."""

import bz2
import gzip
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

PIECE_BYTES = 1 << 18

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")


class Stream:
    """`read` gives up to so many bytes, and none only at the end.

    size: of the whole, if that is known.
    has_more: waits briefly, and says whether `read` would return at once.
    damage: what ended a compressed stream early.
    """

    def __init__(
        self,
        read: Callable[[int], bytes],
        size: int | None = None,
        has_more: Callable[[], bool] = lambda: True,
    ) -> None:
        self._read, self.size, self._has_more = read, size, has_more
        self._ahead, self.position = b"", 0
        self.damage: str | None = None

    def peek(self, count: int) -> bytes:
        while len(self._ahead) < count and (more := self._read(PIECE_BYTES)):
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """Fewer bytes than asked for only at the end."""
        data = self.peek(count)
        self._ahead, self.position = self._ahead[len(data) :], self.position + len(data)
        return data

    def pieces(self, count: int | None = None) -> Iterator[bytes]:
        """So many bytes, or all the rest. An empty piece is a pause of a pipe."""
        end = None if count is None else self.position + count
        while end is None or self.position < end:
            if not self._ahead and not self._has_more():
                yield b""
            if not self.peek(1):
                return
            most = len(self._ahead)
            yield self.read(most if end is None else min(most, end - self.position))

    def skip(self, count: int) -> bool:
        """Whether there were that many."""
        return sum(map(len, self.pieces(count))) == count

    def unpacked(self) -> "Stream":
        """What this holds, if it is compressed."""
        for magic, unpack in _COMPRESSIONS.items():
            if re.match(magic, self.peek(6)):
                return _guarded(unpack(self).read1)
        return self

    def inflated(self, count: int) -> "Stream":
        """What the next `count` bytes hold, in zlib's format."""
        inflater, pieces = zlib.decompressobj(), self.pieces(count)

        def read(most: int) -> bytes:
            while not inflater.eof:
                packed = inflater.unconsumed_tail or next(pieces, b"")
                if data := inflater.decompress(packed, most):
                    return data
                if not packed:
                    raise EOFError
            return b""

        return _guarded(read)


def _guarded(read: Callable[[int], bytes]) -> Stream:
    """Damage ends the stream, so that what came before it is still of use."""

    def guarded(most: int) -> bytes:
        try:
            return b"" if stream.damage else read(most)
        except EOFError:
            stream.damage = "the compressed file is truncated"
        except (OSError, zlib.error, lzma.LZMAError) as error:
            stream.damage = f"the compressed file is damaged ({error})"
        return b""

    stream = Stream(guarded)
    return stream


@dataclass
class Opened:
    """A recording's bytes, for the reader of its container.

    again: the same bytes from their start, unless they come through a pipe.
    notes, flaws: the recording's, to add to.
    """

    stream: Stream
    again: Callable[[], AbstractContextManager[Stream]]
    notes: list[str]
    flaws: list[str]


@dataclass(frozen=True)
class Layout:
    """pieces: the samples' bytes, I and Q in turn, cut anywhere.
    component: the type of an I or a Q; None if the container does not say.
    size: of all the pieces, if that is known.
    bits: how many of an integer's bits are in use, if not all.
    may_end_anywhere: the recorder was killed, so that half a sample at the end is no flaw.
    """

    pieces: Iterator[bytes]
    component: np.dtype | None = None
    sample_rate_hz: float | None = None
    channels: int = 1
    size: int | None = None
    bits: int | None = None
    may_end_anywhere: bool = False


def interleaved(
    first: Stream, second: Stream, types: tuple[np.dtype, np.dtype], count: int, kind: np.dtype
) -> Iterator[bytes]:
    """`count` values of I and of Q, which are stored apart, as pairs of type `kind`."""
    while count:
        step = min(count, 1 << 16)
        rails = [
            np.frombuffer(data, each, len(data) // each.itemsize)
            for stream, each in zip((first, second), types, strict=True)
            for data in [stream.read(step * each.itemsize)]
        ]
        if not (common := min(map(len, rails))):
            return
        with np.errstate(invalid="ignore", over="ignore"):
            pairs = np.stack([rail[:common].astype(kind) for rail in rails], axis=1)
        yield pairs.astype(kind, copy=False).tobytes()
        count -= common
