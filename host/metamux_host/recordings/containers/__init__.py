"""The containers that recorders put samples in. The content tells which, not the name."""

from .foreign import refuse_foreign
from .gnuradio import is_meta, read_meta
from .matlab import is_mat, read_mat
from .npy import is_npy, read_npy
from .sdrangel import is_sdriq, read_sdriq
from .stream import Layout, Opened
from .wav import is_wav, read_wav

_READERS = {
    is_wav: read_wav,
    is_npy: read_npy,
    is_mat: read_mat,
    is_meta: read_meta,
    is_sdriq: read_sdriq,
}


def read_container(opened: Opened, suffix: str, may_be_foreign: bool) -> Layout | None:
    """None for raw samples."""
    start = opened.stream.peek(512)
    for recognizes, read in _READERS.items():
        if recognizes(start):
            return read(opened)
    if may_be_foreign:
        refuse_foreign(start, suffix)
    return read_sdriq(opened) if suffix == "sdriq" else None
