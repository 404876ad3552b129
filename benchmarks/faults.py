"""How much of each fault the whole modem bears, as a table for docs/channels.md."""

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
    ("Carrier offset, cycles a chip", "carrier_offset", (0.01, 0.015, 0.02), {}),
    ("Clock error, ppm", "clock_ppm", (5, 10, 20, 50), {}),
    ("DC, dB", "dc_db", (-20, 10), {"level_dbfs": -20}),
    ("Lowest level, dBFS", "level_dbfs", range(-26, -60, -4), {}),
    ("Highest level, dBFS", "level_dbfs", range(-11, 0), {}),
    ("Echo up to 2 chips late, dB", "echo_db", range(-15, 1, 3), {}),
    ("Delay of a -15 dB echo, chips", "echo_delay", (2, 3, 4, 6), {"echo_db": -15}),
    ("Phase noise, mrad a chip", "phase_noise_mrad", (0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 10), {}),
    ("Amplifier back-off, dB", "backoff_db", range(27, 0, -3), {}),
    ("Converter bits, at -15 dBFS", "enob", range(10, 4, -1), {"level_dbfs": -15}),
)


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


if __name__ == "__main__":
    links = [Link(overlap=overlap) for overlap in OVERLAPS]
    points = [(link, round(floor_ebn0_db(link.taps) + MARGIN_DB)) for link in links]
    print("| Fault |", *(f"K = {link.overlap}, {ebn0_db} dB |" for link, ebn0_db in points))
    print("|---" * (len(points) + 1) + "|")
    for title, *ladder in LADDERS:
        print(f"| {title} |", *(f"{limit(*point, *ladder)} |" for point in points), flush=True)
