"""WAV and RF64, with I and Q as the first two channels.

Recorders write the sizes last, and some the rate or the whole format, so any may be zero or stale.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from metamux_models.errors import MetamuxError

from .stream import Layout, Opened, Stream

MAX_CHUNKS, MAX_CHUNK_BYTES, MAX_CHANNELS = 256, 16 << 20, 64  # before the samples

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    **{(_PCM, 1): "u1", (_PCM, 2): "i2", (_PCM, 3): "i4", (_PCM, 4): "i4"},
    **{(_FLOAT, 4): "f4", (_FLOAT, 8): "f8"},
}
_IN_DS64 = 0xFFFFFFFF
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_wav(opened: Opened) -> Layout:
    stream = opened.stream
    order = ">" if stream.read(12).startswith(b"RIFX") else "<"
    chunks, size = _header(stream, order)
    if len(form := chunks.get(b"fmt ", b"")) < 16:
        raise MetamuxError("its WAV header is damaged: it has no format before the samples")
    if size == _IN_DS64 and len(chunks.get(b"ds64", b"")) >= 16:
        size = int.from_bytes(chunks[b"ds64"][8:16], "little")
    tag, channels, hertz, _, block, bits = struct.unpack_from(f"{order}HHIIHH", form)
    pieces = _samples(opened, size, order)
    if not (tag or channels or bits):
        return Layout(pieces, may_end_anywhere=True)
    if tag == _EXTENSIBLE and len(form) >= 28:
        (tag,) = struct.unpack_from(f"{order}I", form, 24)
    if channels == 1:
        raise MetamuxError("it is a WAV of one channel: real-valued, and the modem needs I and Q")
    if channels % 2 or not 0 < channels <= MAX_CHANNELS:
        raise MetamuxError(f"it is a WAV of {channels} channels, which are no pairs of I and Q")
    width = -(-bits // 8)
    if block == 4 * channels and width == 3:  # 24 bits, padded
        width = 4
    if (tag, width) not in _TYPES:
        raise MetamuxError(
            f"it is a WAV of format {tag} with {bits} bits, which is not read: "
            "save it as PCM or floating point"
        )
    return Layout(
        _widened(pieces, order) if width == 3 else pieces,
        component=np.dtype(order + _TYPES[tag, width]),
        sample_rate_hz=hertz or None,
        channels=channels // 2,
        may_end_anywhere=True,
    )


def wav_header(samples: int, sample_rate_hz: int) -> bytes:
    """For 16-bit I and Q: 44 bytes, or RF64's 80 where the size needs it."""
    size = 4 * samples
    form = struct.pack(
        "<4sIHHIIHH", b"fmt ", 16, _PCM, 2, sample_rate_hz, 4 * sample_rate_hz, 4, 16
    )
    if size + 36 < _IN_DS64:
        return struct.pack("<4sI4s24s4sI", b"RIFF", size + 36, b"WAVE", form, b"data", size)
    sizes = struct.pack("<4sIQQQI", b"ds64", 28, size + 72, size, samples, 0)
    return struct.pack("<4sI4s60s4sI", b"RF64", _IN_DS64, b"WAVE", sizes + form, b"data", _IN_DS64)


def _header(stream: Stream, order: str) -> tuple[dict[bytes, bytes], int]:
    """The start of each chunk before the samples, and the size that is claimed for those."""
    chunks: dict[bytes, bytes] = {}
    for _ in range(MAX_CHUNKS):
        if len(head := stream.read(8)) < 8:
            raise MetamuxError("it is a WAV that is truncated before its samples")
        name, size = struct.unpack(f"{order}4sI", head)
        if name == b"data":
            return chunks, size
        if size > MAX_CHUNK_BYTES:
            raise MetamuxError(
                f"its WAV header is damaged: a chunk is over {MAX_CHUNK_BYTES >> 20} MiB"
            )
        chunks[name] = stream.peek(min(size, 64))
        stream.skip(size)
        if size % 2 and not _CHUNK_NAME.match(stream.peek(4)):  # some writers leave out the pad
            stream.skip(1)
    raise MetamuxError(f"its WAV header is damaged: it has over {MAX_CHUNKS} chunks")


def _samples(opened: Opened, size: int, order: str) -> Iterator[bytes]:
    stream, start = opened.stream, opened.stream.position
    yield from stream.pieces(size)
    if stream.position - start < size:
        opened.notes.append("the WAV is shorter than its header says: unfinished, or truncated")
    elif (following := stream.peek(8)) and not (size and _is_chunk(following, order)):
        opened.notes.append("the WAV's header was never finished, so it was read to its end")
        yield from stream.pieces()


def _is_chunk(head: bytes, order: str) -> bool:
    if len(head) < 8 or not _CHUNK_NAME.match(head):
        return False
    return bool(struct.unpack(f"{order}4sI", head)[1] <= MAX_CHUNK_BYTES)


def _widened(pieces: Iterator[bytes], order: str) -> Iterator[bytes]:
    """Values of three bytes as the top of four."""
    rest = b""
    for piece in pieces:
        data = rest + piece
        count, rest = len(data) // 3, data[len(data) // 3 * 3 :]
        wide = np.zeros((count, 4), np.uint8)
        wide[:, (order == "<") :][:, :3] = np.frombuffer(data, np.uint8, 3 * count).reshape(-1, 3)
        yield wide.tobytes()
