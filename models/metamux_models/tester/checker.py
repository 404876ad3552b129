"""The tester's checker: it finds which frame it has, then counts that frame's wrong bits."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..frame import Frame
from ..lib.fixed import wrap
from .source import NUMBER_BITS, prbs_payload


@dataclass
class Tally:
    """The checker's counters, under their registers' names."""

    frames_checked: int = 0
    frames_missed: int = 0
    frame_errors: int = 0
    bits: int = 0
    bit_errors: int = 0
    squared_errors: int = 0


def check_frames(frames: Iterable[Frame], seed: int, frame_samples: int) -> Tally:
    """The counts for all the frames received since a restart.

    A good header gives a frame's number. Any other frame is numbered by its time since the last
    good one or, before there is one, since the restart, where frame 0 of a loopback starts.
    """
    tally = Tally()
    number = start = 0
    next_in_line = None
    for frame in frames:
        if frame.header_ok:
            if next_in_line is not None:
                tally.frames_missed += max(0, int(wrap(frame.sequence - next_in_line, NUMBER_BITS)))
            number, start, next_in_line = frame.sequence, frame.start, frame.sequence
        while wrap(frame.start - start, 32) > frame_samples // 2:
            number, start = number + 1, start + frame_samples
        if next_in_line is not None:
            next_in_line += 1

        sent = prbs_payload(seed, number, len(frame.payload))
        errors = (int.from_bytes(sent) ^ int.from_bytes(frame.payload)).bit_count()
        tally.frames_checked += 1
        tally.frame_errors += errors > 0
        tally.bits += 8 * len(sent)
        tally.bit_errors += errors
        tally.squared_errors += errors**2
    return tally
