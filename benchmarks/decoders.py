"""Each decoder alone on an ECP5-85F: its clock and area after routing, and the rate they give.

Name one to route only that, as in `python benchmarks/decoders.py sir`.
"""

import sys

import numpy as np

from metamux_boards.standalone import place_and_route
from metamux_hdl.decode.decoder import DEFAULT_FRAME_CHIPS, Decoder
from metamux_models.settings import Link
from metamux_sim.backend import start

FRAMES = 8


def bits_per_cycle(link: Link) -> float:
    """In simulation, with frames back to back. The data makes no difference."""
    decoder = start(link, "decoder")
    samples = np.zeros((FRAMES * (DEFAULT_FRAME_CHIPS + link.overlap - 1), 2), np.int64)
    decoder.run({"samples": samples}, until={"chips": FRAMES * DEFAULT_FRAME_CHIPS})
    return 2 * FRAMES * DEFAULT_FRAME_CHIPS / decoder.cycles


if __name__ == "__main__":
    for name in sys.argv[1:] or ("best", "sir"):
        link = Link(decoder=name)
        rate, routed = bits_per_cycle(link), place_and_route(Decoder(link), mhz=100)
        print(f"{name}: {2 / rate:.2f} cycles a chip, {routed}")
        for mhz in (100, routed.timing.fmax_mhz):
            print(f"{rate * mhz:.2f} Mbit/s at {mhz:.1f} MHz", flush=True)
