"""Trying measured faults on the golden model: it knows what the receiver bears, and we need not."""

from typing import Any

import numpy as np

from metamux_models.channels.cable import through_cable
from metamux_models.channels.settings import FAULTS, Channel
from metamux_models.frame import body_chips
from metamux_models.lib.arrays import to_complex, to_rails
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

from ..devices.backends import Backend
from .frames import as_samples, decode, shifted

# Over the floor for any detector: what the whole modem needs on a clean cable, for a BER of 1e-5.
_NEEDED_DB = 2.3
_BURST_FRAMES, _BURST_CHIPS = 4, 24_000
_CLEAN: dict[str, Any] = {"enob": 16, "carrier_offset": 0, "clock_ppm": 0, "level_dbfs": -18}


def needed_ebn0_db(link: Link) -> float:
    return floor_ebn0_db(link.taps) + _NEEDED_DB


def lost_share(link: Link, ebn0_db: float, faults: dict[str, Any], bursts: int = 3) -> float:
    """Of the frames, over a cable with these faults alone. It is the same at every call.

    The fault "moved" is a carrier offset that the host takes out in front of the receiver.
    """
    sizes: dict[str, Any] = {
        name: float(np.clip(size, *FAULTS[name].limits)) if name in FAULTS else size
        for name, size in faults.items()
        if size is not None
    }
    moved = sizes.pop("moved", 0)
    channel, rng = Channel("cable", **_CLEAN | sizes), np.random.default_rng(1)
    count = int(np.clip(_BURST_CHIPS // body_chips(link), _BURST_FRAMES, 4 * _BURST_FRAMES))
    intact = 0
    for _ in range(bursts):
        sent = Backend("model", link).transmit([rng.bytes(link.frame_bytes) for _ in range(count)])
        received = through_cable(channel, sent, ebn0_db, rng).samples
        if moved:
            received = as_samples(to_rails(shifted(to_complex(received), -moved)))
        intact += sum(frame.crc_ok for frame in decode(link, received))
    return 1 - intact / (bursts * count)
