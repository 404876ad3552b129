"""The words on the whole modem's streams, as the golden model's values."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from metamux_hdl.export import layouts
from metamux_hdl.streams import frame_status
from metamux_models.errors import SettingsError
from metamux_models.frame import Frame
from metamux_models.lib.arrays import Ints

_STATUS_FIELDS = list(layouts.fields(layouts.in_bytes(frame_status)))
_TLAST_BIT = _STATUS_FIELDS[-1].offset


def sample_bytes(samples: Ints) -> bytes:
    samples = np.asarray(samples)
    narrow = samples.astype("<i2") if samples.dtype.kind in "iu" else None
    if narrow is None or samples.shape[1:] != (2,) or not np.array_equal(narrow, samples):
        raise SettingsError("samples must be rows of I and Q, as whole numbers of 16 bits")
    return narrow.tobytes()


def samples_of(words: Sequence[int]) -> Ints:
    return np.array(words, "<u4").view("<i2").reshape(-1, 2).astype(np.int64)


def status_of(tdata: int, tlast: int) -> dict[str, int]:
    word, status = tdata | tlast << _TLAST_BIT, {}
    for field in _STATUS_FIELDS:
        value = word >> field.offset & (1 << field.width) - 1
        is_negative = field.signed and value >> field.width - 1
        status[field.name] = value - (1 << field.width) if is_negative else value
    return status


def frame_of(status: dict[str, int], payload: bytes) -> Frame:
    values = {each.name: each.type(status[each.name]) for each in fields(Frame)[1:]}  # type: ignore[operator]
    return Frame(payload, **values)
