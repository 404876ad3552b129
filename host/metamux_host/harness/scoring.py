"""The whole modem's received frames, held against those that were sent."""

from collections.abc import Sequence

import numpy as np

from metamux_models.frame import Frame, air_chips
from metamux_models.lib.arrays import Bits
from metamux_models.quality import quality
from metamux_models.settings import Link

from .counts import Counts

# A missed frame is scored as a guess would be: half of its bits are wrong.
_GUESS_ERRORS = 0x55


def score_frames(
    link: Link, sent: Bits, frames: Sequence[Frame], start: float | None = None, span: int = 1
) -> tuple[Bits, Counts]:
    """The payloads as received, and their counts, for a burst of back-to-back frames.

    `sent` has a row of bytes for each frame, numbered from 0. Frames are matched by their time of
    arrival, so one whose header is damaged still counts as decoded. `start` is the first frame's
    time; without it, the first good header tells it. The burst is one trial. A
    codeword counts as a frame that is `span` times as long.
    """
    period = 2 * air_chips(link) * span
    if start is None:
        start = next((f.start - f.sequence * period for f in frames if f.header_ok), 0)
    found: dict[int, Frame] = {}
    for frame in frames:
        slot = round((frame.start - start) / period)
        if 0 <= slot < len(sent) and (slot not in found or frame.crc_ok):
            found[slot] = frame

    received = sent ^ np.uint8(_GUESS_ERRORS)
    for slot, frame in found.items():
        received[slot, : len(frame.payload)] = np.frombuffer(frame.payload, np.uint8)
    errors = np.unpackbits(received ^ sent, axis=1).sum(axis=1)
    # Where decoding fails, particles fit the noise, and the link would look healthy.
    ebn0_db = [quality(link, frame).ebn0_db for frame in found.values() if frame.crc_ok]
    return received, Counts(
        frames=len(sent),
        bits=8 * sent.size,
        bit_errors=errors.sum(),
        frame_errors=np.count_nonzero(errors),
        events={
            "missed_frames": len(sent) - len(found),
            "false_frames": len(frames) - len(found),
            "crc_failures": sum(not frame.crc_ok for frame in found.values()),
        },
        measured={"measured_ebn0_db": float(np.mean(ebn0_db))} if ebn0_db else {},
    )


def modem_rates(link: Link) -> dict[str, float]:
    """The share of the air time that is not payload, and what is left of 2 bits a chip."""
    net = 8 * link.frame_bytes / air_chips(link)
    return {"overhead": 1 - net / 2, "net_bits_per_chip": net}
