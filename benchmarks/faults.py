"""How much of each fault the whole modem bears, for docs/channels.md and docs/radios.md.

python benchmarks/faults.py [faults] [overlaps]
"""

import sys
from collections.abc import Sequence

from metamux_host.harness.measure import measure_ber
from metamux_models.channels.settings import Channel
from metamux_models.settings import Link
from metamux_models.theory.floor import floor_ebn0_db

OVERLAPS = (16, 32, 128)
MARGIN_DB = 7  # over the floor: on the paper's link, the paper's 45 dB
FRAMES, WORST_BER = 64, 1e-4
# A row's title, its setting, that setting's sizes from mild to harsh, and any others.
LADDERS = (
    ("Carrier offset, cycles a chip", "carrier_offset", (0.05, 0.06, 0.08, 0.1), {}),
    ("Clock error, ppm", "clock_ppm", (50, 100, 150, 200, 300, 500), {}),
    ("DC, dB", "dc_db", (-20, 10), {"level_dbfs": -20}),
    ("Lowest level, dBFS", "level_dbfs", range(-26, -60, -4), {}),
    ("Highest level, dBFS", "level_dbfs", range(-11, 0), {}),
    ("Echo up to 2 chips late, dB", "echo_db", range(-15, 1, 3), {}),
    ("Delay of a -15 dB echo, chips", "echo_delay", (2, 3, 4, 6), {"echo_db": -15}),
    ("Phase noise, mrad a chip", "phase_noise_mrad", (0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10), {}),
    ("Receiver's image, dBc", "image_db", range(-45, -10, 5), {}),
    ("The same, with the carrier 5% off", "image_db", range(-55, -10, 5), {"carrier_offset": 0.05}),
    ("Transmitter's image, dBc", "tx_image_db", range(-45, -10, 5), {}),
    ("DC removal, a sample", "dc_removal", (2.5e-5, 1e-4, 3e-4, 1e-3, 3e-3), {}),
    ("Amplifier back-off, dB", "backoff_db", range(27, 0, -3), {}),
    ("Converter bits, at -15 dBFS", "enob", range(10, 4, -1), {"level_dbfs": -15}),
)
# The largest K on the noisier radios, at 1 Mchip/s.
RADIOS, RADIO_OVERLAPS, RADIO_BITS = ("ad9361", "b2xx"), (128, 96, 64, 48, 32, 24, 16, 8), 2e7
RADIO_MARGIN_DB = 10


def bears(link: Link, ebn0_db: float, channel: Channel) -> bool:
    result = measure_ber(
        link,
        channel=channel,
        ebn0_db=ebn0_db,
        max_bits=FRAMES * 8 * link.frame_bytes,
        min_frame_errors=8,
    )
    return result.points[0].ber <= WORST_BER


def limit(link: Link, ebn0_db: float, name: str, sizes: Sequence[float], others: dict) -> str:
    """The last size borne and, in brackets, the first that is not."""
    borne = "none"
    for size in sizes:
        if not bears(link, ebn0_db, Channel("cable", **{name: size}, **others)):
            return f"{borne} ({size})"
        borne = str(size)
    return f"{borne} (no limit found)"


def faults() -> None:
    links = [Link(overlap=overlap) for overlap in OVERLAPS]
    points = [(link, round(floor_ebn0_db(link.taps) + MARGIN_DB)) for link in links]
    print("| Fault |", *(f"K = {link.overlap}, {ebn0_db} dB |" for link, ebn0_db in points))
    print("|---" * (len(points) + 1) + "|")
    for title, *ladder in LADDERS:
        print(f"| {title} |", *(f"{limit(*point, *ladder)} |" for point in points), flush=True)


def overlaps() -> None:
    """From the top down, until one has a BER of 1e-5 or less."""
    print("| Radio | K | Eb/N0 | BER | Frame errors | Bits |\n" + "|---" * 6 + "|")
    for radio in RADIOS:
        for overlap in RADIO_OVERLAPS:
            link, channel = Link(overlap=overlap), Channel("cable", radio=radio)
            ebn0_db = round(floor_ebn0_db(link.taps) + RADIO_MARGIN_DB)
            run = {"max_bits": RADIO_BITS, "min_frame_errors": 150}
            (point,) = measure_ber(link, channel=channel, ebn0_db=ebn0_db, **run).points
            counts = f"{point.counts.frame_errors} | {point.counts.bits:.1e}"
            print(
                f"| `{radio}` | {overlap} | {ebn0_db} dB | {point.ber:.1e} | {counts} |", flush=True
            )
            if point.ber <= 1e-5:
                break


if __name__ == "__main__":
    parts = {part.__name__: part for part in (faults, overlaps)}
    for name in sys.argv[1:] or parts:
        parts[name]()
