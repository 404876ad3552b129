"""The transmitter: a payload becomes one frame of samples."""

import numpy as np

from ..design import design
from ..frame import FLUSH_CHIPS, GUARD_CHIPS, pack_body, pilots, require_modem
from ..lib.arrays import Bits, Ints, pad
from ..settings import Link
from ..tables import Table
from .interpolator import interpolate
from .modulator import modulate

SILENCE = ((GUARD_CHIPS, FLUSH_CHIPS), (0, 0))


def frame_chips(link: Link, payload: bytes, sequence: int, last: bool, tag: int = 0) -> Bits:
    require_modem(link)
    return np.concatenate([pilots(link), pack_body(link, payload, sequence, last, tag)])


def transmit(link: Link, payload: bytes, sequence: int, last: bool, tag: int = 0) -> Ints:
    """A frame begins and ends in silence, so frames can simply be joined."""
    chips = frame_chips(link, payload, sequence, last, tag)
    samples = modulate(link, chips, design(link, modem=True).tables[Table.PULSE])
    return interpolate(pad(samples, GUARD_CHIPS, FLUSH_CHIPS))
