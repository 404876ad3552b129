"""The whole modem under its own tester, as a board runs it."""

import numpy as np

from ..frame import SAMPLES_PER_CHIP, air_chips
from ..receiver import Receiver
from ..settings import Link
from ..transmit.transmitter import transmit
from .checker import Tally, check_frames
from .noise import add_noise, noise_level
from .source import prbs_payload


def loopback_tally(link: Link, frames: int, ebn0_db: float | None, seed: int) -> Tally:
    """What the counters hold after a restart and one burst. None means no noise."""
    burst = [
        transmit(link, prbs_payload(seed, number, link.frame_bytes), number, number == frames - 1)
        for number in range(frames)
    ]
    silence = np.zeros_like(burst[0])
    level = 0 if ebn0_db is None else noise_level(ebn0_db)
    heard = add_noise(np.concatenate([*burst, silence]), level, seed)
    return check_frames(Receiver(link).push(heard), seed, SAMPLES_PER_CHIP * air_chips(link))
