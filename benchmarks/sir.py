"""The `sir` decoder alone on an ECP5-85F: area and clock after routing, and the rate they give."""

import numpy as np

from metamux_boards.standalone import place_and_route
from metamux_hdl.decode.decoder import DEFAULT_FRAME_CHIPS, Decoder
from metamux_models.settings import Link
from metamux_sim.backend import start

LINK = Link(decoder="sir")
FRAMES = 2


def bits_per_cycle() -> float:
    """In simulation, with frames back to back. The data makes no difference."""
    decoder = start(LINK, "decoder")
    samples = np.zeros((FRAMES * (DEFAULT_FRAME_CHIPS + LINK.overlap - 1), 2), np.int64)
    decoder.run({"samples": samples}, until={"chips": FRAMES * DEFAULT_FRAME_CHIPS})
    return 2 * FRAMES * DEFAULT_FRAME_CHIPS / decoder.cycles


if __name__ == "__main__":
    rate = bits_per_cycle()
    routed = place_and_route(Decoder(LINK), mhz=100)
    print(routed)
    for mhz in (100, routed.timing.fmax_mhz):
        print(f"{rate * mhz:.2f} Mbit/s at {mhz} MHz")
