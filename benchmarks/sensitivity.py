"""BER on the paper's link: the tables and the plot in docs/benchmarks.md.

    python benchmarks/sensitivity.py FOLDER [JOBS]

Each sweep is saved in FOLDER as it goes, and a second run goes on from there.
"""

import re
import sys
from pathlib import Path

from metamux import Link, Result, measure_ber, plot_ber

# Decoder, channel, backend, points and bits. These are plotted.
CURVES = (
    ("best", "ideal", "model", (38.5, 39.0, 39.25, 39.5), 1e8),
    ("best", "cable", "model", (40.5, 41.0, 41.5, 42.0), 4e7),
    ("best", "echo", "model", (42.0, 43.0, 44.0, 45.0), 3e7),
    ("sir", "ideal", "model", (42.0, 43.0, 44.0, 45.0), 3e7),
    ("sir", "cable", "model", (44.0, 45.0, 46.0, 47.0), 2e7),
)
# Floating point, and runs long enough for the interval's upper limit to pass under 1e-5.
CHECKS = (
    ("best", "ideal", "model", (39.5,), 2e8),
    ("best", "ideal", "float", (38.5, 39.0, 39.25), 1e8),
    ("best", "cable", "model", (43.0,), 1.5e8),
    ("best", "echo", "model", (45.0,), 1.5e8),
    ("sir", "ideal", "model", (45.0,), 1e8),
)


def measure(
    out: Path, jobs: int, decoder: str, channel: str, backend: str, points: tuple, bits: float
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


def table(results: list[Result]) -> str:
    """A row for each Eb/N0 and a column for each channel. Of two runs, the longer counts."""
    columns: dict[str, dict[float, str]] = {}
    points = [(result.sweep, point) for result in results for point in result.points]
    for sweep, point in sorted(points, key=lambda pair: pair[1].counts.bits):
        name = f"`{sweep.channel.kind}`" + (" in `float`" if sweep.backend == "float" else "")
        ber = f"**{point.ber:.1e}** ({point.ber_low:.1e} to {point.ber_high:.1e})"
        ber = ber if point.counts.bit_errors else f"under {point.ber_high:.1e}"
        cell = f"{ber}<br>{point.counts.frame_errors} in {point.counts.bits:.1e}"
        columns.setdefault(name, {})[point.ebn0_db] = re.sub(r"e\+?(-?)0", r"e\1", cell)
    names = sorted(columns, key=lambda name: min(columns[name]))
    rows = [["Eb/N0 (dB)", *names], ["---"] * (len(names) + 1)]
    for ebn0_db in sorted({point.ebn0_db for _, point in points}):
        rows.append([f"{ebn0_db:g}", *(columns[name].get(ebn0_db, "") for name in names)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main(folder: Path, jobs: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    results = [
        measure(folder / f"{'-'.join(sweep[:3])}-{sweep[3][0]:g}.json", jobs, *sweep)
        for sweep in CURVES + CHECKS
    ]
    for decoder in ("best", "sir"):
        print(table([each for each in results if each.sweep.link.decoder == decoder]), end="\n\n")
    plot_ber(results[: len(CURVES)], out=folder / "ber.png", overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
