"""BER on the paper's link: the table and the plot in docs/benchmarks.md.

    python benchmarks/sensitivity.py FOLDER [JOBS]

Each sweep is saved in FOLDER as it goes, and a second run goes on from there.
"""

import sys
from pathlib import Path

from metamux_host import Link, Result, measure_ber, plot_ber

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
HEADING = """\
| Decoder | Channel | Backend | Eb/N0 (dB) | Bits | Frame errors | BER | 95% interval |
|---|---|---|---|---|---|---|---|"""


def measure(
    out: Path, jobs: int, decoder: str, channel: str, backend: str, points: tuple, bits: float
) -> Result:
    result = measure_ber(
        Link(decoder=decoder),
        channel=channel,
        backend=backend,
        ebn0_db=points,
        max_bits=bits,
        min_frame_errors=600 if channel == "ideal" else 0,
        jobs=jobs,
        out=out,
        resume=True,
    )
    for point in result.points:
        counts, interval = point.counts, f"{point.ber_low:.1e} to {point.ber_high:.1e}"
        ber = f"{point.ber:.1e}" if counts.bit_errors else "no error"
        row = (decoder, channel, backend, point.ebn0_db, f"{counts.bits:.1e}", counts.frame_errors)
        print("|", " | ".join(map(str, (*row, ber, interval))), "|", flush=True)
    return result


def main(folder: Path, jobs: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print(HEADING)
    results = [
        measure(folder / f"{'-'.join(sweep[:3])}-{sweep[3][0]:g}.json", jobs, *sweep)
        for sweep in CURVES + CHECKS
    ]
    plot_ber(results[: len(CURVES)], out=folder / "ber.png", overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
