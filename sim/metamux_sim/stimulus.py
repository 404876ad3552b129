"""The model's arrays and settings, in the form that the blocks' ports take."""

from typing import Any

import numpy as np

from metamux_models.lib.arrays import Bits, Ints


def frames(*parts: Ints | Bits) -> dict[str, Any]:
    """Payloads of a framed stream, with `last` at the end of each part."""
    last = np.zeros(sum(map(len, parts)), bool)
    last[np.cumsum([len(part) for part in parts if len(part)], dtype=int) - 1] = True
    return {"data": np.concatenate(parts), "last": last}


def packets(*parts: bytes) -> dict[str, Any]:
    return frames(*(np.frombuffer(part, np.uint8) for part in parts))


def chips(*parts: Bits) -> dict[str, Any]:
    return frames(*(part[:, 0] | part[:, 1] << 1 for part in parts))
