"""The frame on the air.

    guard (silence) | pilots | header | payload | CRC | tail (silence)

Every frame of a link has the same length, so a damaged header costs no timing.
"""

import binascii
import struct
import zlib
from dataclasses import InitVar, dataclass
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .errors import SettingsError
from .lib.arrays import Bits
from .settings import MAX_FRAME_BYTES, Link

FRAME_VERSION = 1
SAMPLES_PER_CHIP = 2
CHIPS_PER_BYTE = 4
SEQUENCE_BITS = 16
TAG_BITS = 7  # the header's flags, but for the lowest

GUARD_CHIPS = 64  # the receiver measures its DC offset in this silence
PILOT_PERIOD = 256
# Pilots are two periods, after enough of them to fill the pulse, with this margin at each end.
PILOT_MARGIN = 8
FLUSH_CHIPS = 15  # silence after the pulse's tail, to empty the interpolator
HEADER_BYTES = 8
CRC_BYTES = 4
OVERHEAD_BYTES = HEADER_BYTES + CRC_BYTES
# The two edges of a pulse about a period long would make the pilots' timing ambiguous.
MAX_MODEM_OVERLAP = 192

SCRAMBLER_SEED = 0x4D4D4D
_PILOT_SEED = 0x0D2834  # gives a flat spectrum, and about the mean power through every pulse
_HEADER = struct.Struct("<BBHH")  # version, flags, sequence, length
_HEADER_CRC = struct.Struct(">H")
_LAST_FLAG = 1


@dataclass(frozen=True)
class Frame:
    """A received frame.

    payload: `length` bytes or, if the header is damaged, all of the link's `frame_bytes`.
    header_ok: the header's CRC, version and length are right, so its fields can be trusted.
    crc_ok: header and payload are both intact.
    last: the frame ends a packet or a file.
    start: the index of its first sample, to within the channel's spread.
    tag: the header's spare bits, which are the sender's to use. The RTL does not report them.

    `quality.quality` turns the raw measurements into units:
    error_energy: of the best particle's residuals, after the pilots.
    carrier_step: the carrier's turn in one sample; a whole turn is 2**32.
    power: the mean square magnitude of the pilots.
    clipped: how many samples reached the converter's limit.
    """

    payload: bytes
    header_ok: bool
    crc_ok: bool
    last: bool
    sequence: int
    length: int
    start: int
    error_energy: int
    carrier_step: int
    power: int
    clipped: int
    if TYPE_CHECKING:
        tag: int = 0
    else:
        tag: InitVar[int] = 0  # an attribute but no field: the fields are what the RTL reports

        def __post_init__(self, tag: int) -> None:
            object.__setattr__(self, "tag", tag)


class Contents(NamedTuple):
    payload: bytes
    header_ok: bool
    crc_ok: bool
    last: bool
    sequence: int
    length: int


def require_modem(link: Link) -> None:
    if link.max_overlap > MAX_MODEM_OVERLAP:
        raise SettingsError(
            f"the whole modem takes an overlap of {MAX_MODEM_OVERLAP} or less, "
            f"not {link.max_overlap}"
        )
    if link.sample_bits != 16:
        raise SettingsError(f"the whole modem has 16-bit samples, not {link.sample_bits}")
    if link.decoder == "viterbi":
        raise SettingsError("the whole modem decodes with best or sir, not viterbi")


def pilot_chips(link: Link) -> int:
    return link.overlap + 2 * (PILOT_MARGIN + PILOT_PERIOD)


def body_chips(link: Link) -> int:
    """Header, payload and CRC."""
    return CHIPS_PER_BYTE * (link.frame_bytes + OVERHEAD_BYTES)


def air_chips(link: Link) -> int:
    return GUARD_CHIPS + pilot_chips(link) + body_chips(link) + link.overlap - 1 + FLUSH_CHIPS


def prbs23(seed: int, count: int) -> Bits:
    """The sequence b[n] = b[n - 18] ^ b[n - 23]; its first 23 bits are the seed's, lowest first."""
    bits = [seed >> place & 1 for place in range(23)]
    while len(bits) < count:
        bits.append(bits[-18] ^ bits[-23])
    return np.array(bits[:count], np.uint8)


@cache
def pilot_cycle() -> Bits:
    """Two periods, the second inverted: were they equal, the paper's pulse would make the pilots
    look alike half a period apart. Both rails carry them, since a real signal cannot be mistaken
    for a carrier offset."""
    period = prbs23(_PILOT_SEED, PILOT_PERIOD)
    return np.concatenate([period, 1 - period])


def pilots(link: Link) -> Bits:
    return np.repeat(pilot_cycle().take(np.arange(pilot_chips(link)), mode="wrap")[:, None], 2, 1)


@cache
def scrambler() -> Bits:
    """What is added to the body's chips, from the first on, in every frame."""
    return prbs23(SCRAMBLER_SEED, 8 * (MAX_FRAME_BYTES + OVERHEAD_BYTES)).reshape(-1, 2)


def pack_body(link: Link, payload: bytes, sequence: int, last: bool, tag: int = 0) -> Bits:
    """The scrambled chips of header, payload and CRC. A byte's lowest bits go first, I before Q."""
    if len(payload) > link.frame_bytes:
        raise SettingsError(f"a frame holds {link.frame_bytes} bytes, not {len(payload)}")
    flags = tag << 1 | (_LAST_FLAG if last else 0)
    header = _HEADER.pack(FRAME_VERSION, flags, sequence % (1 << SEQUENCE_BITS), len(payload))
    body = header + _HEADER_CRC.pack(_header_crc(header)) + payload.ljust(link.frame_bytes, b"\0")
    body += zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    chips = np.unpackbits(np.frombuffer(body, np.uint8), bitorder="little").reshape(-1, 2)
    return chips ^ scrambler()[: len(chips)]


def unpack_body(link: Link, chips: Bits) -> Contents:
    body = np.packbits(chips ^ scrambler()[: len(chips)], bitorder="little").tobytes()
    version, flags, sequence, length = _HEADER.unpack_from(body)
    # Over data followed by its own CRC, this CRC is zero.
    intact = _header_crc(body[:HEADER_BYTES]) == 0
    header_ok = intact and version == FRAME_VERSION and length <= link.frame_bytes
    crc_ok = zlib.crc32(body[:-CRC_BYTES]) == int.from_bytes(body[-CRC_BYTES:], "little")
    payload = body[HEADER_BYTES : HEADER_BYTES + (length if header_ok else link.frame_bytes)]
    last = bool(flags & _LAST_FLAG)
    return Contents(payload, header_ok, header_ok and crc_ok, last, sequence, length)


def header_tag(chips: Bits) -> int:
    flags = slice(CHIPS_PER_BYTE, 2 * CHIPS_PER_BYTE)
    return int(np.packbits(chips[flags] ^ scrambler()[flags], bitorder="little")[0]) >> 1


def _header_crc(data: bytes) -> int:
    return binascii.crc_hqx(data, 0xFFFF)
