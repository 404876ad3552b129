"""BER on the paper's link: the tables and plots in docs/benchmarks.md and docs/radios.md.

    python benchmarks/sensitivity.py FOLDER [JOBS] [curves] [radios]

Each sweep is saved in FOLDER as it goes, and a second run goes on from there.
"""

import math
import re
import sys
from pathlib import Path

from metamux import Channel, Link, Result, measure_ber, plot_ber
from metamux_host.harness.result import Point

# Decoder, channel, backend, points and bits. These are plotted.
CURVES = (
    ("best", "ideal", "model", (38.5, 39.0, 39.25, 39.5), 1e8),
    ("best", "cable", "model", (39.5, 40.0, 40.5, 41.0), 1.5e8),
    ("best", "echo", "model", (40.0, 41.0, 42.0, 43.0, 44.0), 3e7),
    ("sir", "ideal", "model", (42.0, 43.0, 44.0, 45.0), 3e7),
    ("sir", "cable", "model", (44.0, 45.0, 46.0), 2e7),
)
# Floating point, and runs long enough for the interval's upper limit to pass under 1e-5.
CHECKS = (
    ("best", "ideal", "model", (39.5,), 2e8),
    ("best", "ideal", "float", (38.5, 39.0, 39.25), 1e8),
    ("sir", "ideal", "model", (45.0,), 1e8),
)
# A title, the decoder, the channel, and the Eb/N0 from which a walk to BER 1e-5 starts.
RADIOS = (
    ("`x310`", "best", Channel("cable", radio="x310"), 45),
    ("`x310`", "best", Channel("cable", radio="x310", chip_rate_hz=4e6), 44),
    ("`n321`", "best", Channel("cable", radio="n321"), 42),
    ("`ad9361`", "best", Channel("cable", radio="ad9361", chip_rate_hz=4e6), 45),
    ("`b2xx`", "best", Channel("cable", radio="b2xx", chip_rate_hz=1e7), 46),
    (
        "`cable`, ±50 ppm and ±5%",
        "best",
        Channel("cable", clock_ppm=(-50, 50), carrier_offset=(-0.05, 0.05)),
        41.5,
    ),
    ("`x310` with `sir`", "sir", Channel("cable", radio="x310"), 50),
)
RADIO_BITS, TARGET_BER, MOST_STEPS = {"best": 4e7, "sir": 2e7}, 1e-5, 6


def measure(
    out: Path,
    jobs: int,
    decoder: str,
    channel: str | Channel,
    backend: str,
    points: tuple,
    bits: float,
) -> Result:
    return measure_ber(
        Link(decoder=decoder),
        channel=channel,
        backend=backend,
        ebn0_db=points,
        max_bits=bits,
        min_frame_errors=600 if channel == "ideal" else 0,
        jobs=jobs,
        out=out,
        resume=True,
        progress=True,
    )


def cell(point: Point) -> str:
    ber = f"**{point.ber:.1e}** ({point.ber_low:.1e} to {point.ber_high:.1e})"
    ber = ber if point.counts.bit_errors else f"under {point.ber_high:.1e}"
    text = f"{ber}<br>{point.counts.frame_errors} in {point.counts.bits:.1e}"
    return re.sub(r"e\+?(-?)0", r"e\1", text)


def table(results: list[Result]) -> str:
    """A row for each Eb/N0 and a column for each channel. Of two runs, the longer counts."""
    columns: dict[str, dict[float, str]] = {}
    points = [(result.sweep, point) for result in results for point in result.points]
    for sweep, point in sorted(points, key=lambda pair: pair[1].counts.bits):
        name = f"`{sweep.channel.kind}`" + (" in `float`" if sweep.backend == "float" else "")
        columns.setdefault(name, {})[point.ebn0_db] = cell(point)
    names = sorted(columns, key=lambda name: min(columns[name]))
    rows = [["Eb/N0 (dB)", *names], ["---"] * (len(names) + 1)]
    for ebn0_db in sorted({point.ebn0_db for _, point in points}):
        rows.append([f"{ebn0_db:g}", *(columns[name].get(ebn0_db, "") for name in names)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def curves(folder: Path, jobs: int) -> None:
    results = [
        measure(folder / f"{'-'.join(sweep[:3])}-{sweep[3][0]:g}.json", jobs, *sweep)
        for sweep in CURVES + CHECKS
    ]
    for decoder in ("best", "sir"):
        print(table([each for each in results if each.sweep.link.decoder == decoder]), end="\n\n")
    plot_ber(results[: len(CURVES)], out=folder / "ber.png", overwrite=True)


def radios(folder: Path, jobs: int) -> None:
    """Each walks in steps of 1 dB until two points lie on either side of the target."""
    print("| Channel | Mchip/s | BER 1e-5 at | Just below | Just above |\n" + "|---" * 5 + "|")
    for row, (title, decoder, channel, ebn0_db) in enumerate(RADIOS):
        sides = {}
        for _ in range(MOST_STEPS):
            out, bits = folder / f"radio-{row}-{ebn0_db:g}.json", RADIO_BITS[decoder]
            (point,) = measure(out, jobs, decoder, channel, "model", (ebn0_db,), bits).points
            sides[point.ber <= TARGET_BER] = point
            if len(sides) == 2:
                break
            ebn0_db += -1 if point.ber <= TARGET_BER else 1
        bad, good = sides.get(False), sides.get(True)
        crossing = "not reached"
        if bad and good:
            share = math.log(bad.ber / TARGET_BER) / math.log(bad.ber / good.ber) if good.ber else 1
            crossing = f"{bad.ebn0_db + share:.1f} dB"
        cells = (f"{each.ebn0_db:g} dB: {cell(each)}" if each else "" for each in (bad, good))
        rate = f"{channel.chip_rate_hz / 1e6:g}" if channel.radio else ""
        print(f"| {title} | {rate} | {crossing} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    folder, jobs = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1
    folder.mkdir(parents=True, exist_ok=True)
    parts = {part.__name__: part for part in (curves, radios)}
    for name in sys.argv[3:] or parts:
        parts[name](folder, jobs)
