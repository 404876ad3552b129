"""Telling from the frames' markers whether a signal is coded, and with which code."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..frame import SAMPLES_PER_CHIP, air_chips
from ..lib.arrays import Ints
from ..settings import Link
from .modem import CodedModem
from .parts import AIR_BYTES, FIRST_MARKERS, Part, markers
from .receiver import with_samples
from .soft import SoftReceiver

_FRAMES = 8
_LEAST_GAP = 0.85  # of a coded frame; plain frames of zeros would pass for the first marker
# A marker scores 0.6 where its code stops working. The best of four scores 0.13 by chance.
_LEAST_LIKENESS = 0.45
_PRICE_OF_A_MARKER = 0.01  # both sizes at rate 3/5 share one, so ties must go to the short


def recognize(
    link: Link, rails: Ints, ldpc_frame: str | None = None, ldpc_rate: str | None = None
) -> CodedModem | None:
    """The code of the first frames in these samples, among those that the arguments leave open."""
    link = replace(link, frame_bytes=AIR_BYTES)
    parts = _first_parts(link, rails)
    gaps = [second.frame.start - first.frame.start for first, second in pairwise(parts)]
    if not parts or (gaps and max(gaps) < _LEAST_GAP * SAMPLES_PER_CHIP * air_chips(link)):
        return None
    scores = {}
    for size, rate in FIRST_MARKERS:
        if ldpc_frame in (None, size) and ldpc_rate in (None, rate):
            own = markers(size, rate)
            likeness = np.mean([part.likeness(own).max() for part in parts])
            scores[size, rate] = float(likeness) - _PRICE_OF_A_MARKER * len(own)
    if max(scores.values(), default=0) < _LEAST_LIKENESS:
        return None
    return CodedModem(link, *max(scores, key=scores.__getitem__))


def _first_parts(link: Link, rails: Ints) -> list[Part]:
    receiver, piece = SoftReceiver(link), SAMPLES_PER_CHIP * air_chips(link)
    frames = []
    for start in range(0, len(rails), piece):
        frames += receiver.push(np.ascontiguousarray(rails[start : start + piece]))
        if len(frames) >= _FRAMES:
            break
    else:
        frames += receiver.flush()
    return [Part(link, *heard) for heard in with_samples(receiver, frames)]
