"""The model's arrays and settings, in the form that the blocks' ports take."""

from typing import Any

import numpy as np

from metamux_hdl.blocks import BLOCKS
from metamux_models.arrays import Bits, Ints
from metamux_models.design import design
from metamux_models.settings import Link


def frames(*parts: Ints | Bits) -> dict[str, Any]:
    """Payloads of a framed stream, with `last` at the end of each part."""
    last = np.zeros(sum(map(len, parts)), bool)
    last[np.cumsum([len(part) for part in parts if len(part)], dtype=int) - 1] = True
    return {"data": np.concatenate(parts), "last": last}


def chips(*parts: Bits) -> dict[str, Any]:
    return frames(*(part[:, 0] | part[:, 1] << 1 for part in parts))


def inputs(link: Link, block: str) -> dict[str, int]:
    """A block's plain inputs that follow from the link."""
    values = {"overlap": link.overlap}
    if BLOCKS[block].is_modem:
        values["frame_bytes"] = link.frame_bytes
    if block == "receiver":
        values["tracking_shift"] = design(link, True).tracking_shift
    return values
