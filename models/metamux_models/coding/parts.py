"""One frame's part of a codeword: its marker, and where its bits lie among the frame's chips."""

from functools import cache, lru_cache

import numpy as np
from scipy.linalg import convolution_matrix, hadamard

from ..design import MODEM_RMS
from ..frame import HEADER_BYTES, Frame, pilots, scrambler
from ..lib.arrays import Bits, Floats, Ints
from ..reference.link import modulate
from ..settings import Link
from ..theory.floor import floor_ebn0_db, noise_variance
from .arrays import Singles
from .ldpc import CODE_BITS

PART_BITS = CODE_BITS["short"]
MARKER_BITS = 64
AIR_BYTES = (MARKER_BITS + PART_BITS) // 8
# Markers are rows of Sylvester's Hadamard matrix. Each code has one for each part, from here on.
FIRST_MARKERS = {
    ("short", "3/5"): 0,
    ("normal", "3/5"): 0,
    ("normal", "1/2"): 4,
    ("normal", "3/4"): 8,
    ("normal", "9/10"): 12,
    ("short", "1/2"): 16,
    ("short", "3/4"): 17,
}
_MARKER = slice(8 * HEADER_BYTES, 8 * HEADER_BYTES + MARKER_BITS)
CODED = slice(_MARKER.stop, _MARKER.stop + PART_BITS)
_BELOW_FLOOR_DB = 6  # about where the codes stop working


def markers(size: str, rate: str) -> Bits:
    rows = hadamard(MARKER_BITS)[FIRST_MARKERS[size, rate] :][: CODE_BITS[size] // PART_BITS]
    return (rows < 0).astype(np.uint8)


@cache
def signs() -> Singles:
    """-1 for each of the body's bits that the scrambler inverts."""
    return 1 - 2 * scrambler().ravel().astype(np.float32)


class Part:
    """A received frame and, if the receiver gave them, its equalized samples.

    bits: the particle decoder's, after the marker.
    body: what the chips after the pilots sent, alone and at unit RMS.
    """

    def __init__(self, link: Link, frame: Frame, equalized: Ints | Floats | None) -> None:
        bits = to_bits(frame.payload.ljust(AIR_BYTES, b"\0"))
        self.frame, self.bits, self.body = frame, bits[MARKER_BITS:], None
        self._marker = 2.0 * bits[:MARKER_BITS] - 1
        if equalized is not None:
            count, tail, reader = _after_pilots(link)
            self.body = np.multiply(equalized[count:], 1 / MODEM_RMS, dtype=np.float32)
            self.body[: len(tail)] -= tail
            if not frame.crc_ok:
                self._marker = (reader @ self.body[: reader.shape[1]]).ravel() * signs()[_MARKER]

    def likeness(self, markers: Bits) -> Floats:
        """The correlation with each marker: 1 if it is exact, and 0 +- 0.125 by chance."""
        size = max(float(np.linalg.norm(self._marker)), 1e-9) * np.sqrt(MARKER_BITS)
        return np.asarray((2.0 * markers - 1) @ self._marker / size)


@lru_cache(maxsize=8)
def _after_pilots(link: Link) -> tuple[int, Floats, Floats]:
    """How many pilots there are, what they add to the body's first samples, and the linear
    estimator of the marker's chips from those."""
    known, span = pilots(link), _MARKER.stop + 3 * link.overlap
    channel = convolution_matrix(link.taps, span)[:span]
    noise = noise_variance(floor_ebn0_db(link.taps) - _BELOW_FLOOR_DB)
    chips = channel[:, _MARKER.start // 2 : _MARKER.stop // 2]
    reader = np.linalg.solve(channel @ channel.T + noise * np.eye(span), chips).T
    return len(known), modulate(link, known)[len(known) :], reader


def to_bits(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def to_bytes(bits: Bits) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()
