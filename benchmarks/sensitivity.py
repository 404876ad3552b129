"""BER of `best` on the paper's link, in the bit-exact model and in floating point.

    python benchmarks/sensitivity.py FOLDER [JOBS]

Each curve is saved in FOLDER as it goes, and a second run goes on from there.
"""

import sys
from pathlib import Path

from metamux_host import Link, measure_ber, plot_ber

CURVES = (
    ("ideal", "model", (38.5, 39.0, 39.25, 39.5), 1e8),
    ("ideal", "float", (38.5, 39.0, 39.25), 1e8),
    ("cable", "model", (40.5, 41.0, 41.5, 42.0), 4e7),
    ("echo", "model", (42.0, 43.0, 44.0, 45.0), 3e7),
)


def main(folder: Path, jobs: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("| Channel | Backend | Eb/N0 (dB) | Bits | Frame errors | BER | 95% interval |")
    print("|---|---|---|---|---|---|---|")
    results = []
    for channel, backend, points, bits in CURVES:
        out = folder / f"{channel}-{backend}.json"
        result = measure_ber(
            Link(),
            channel=channel,
            backend=backend,
            ebn0_db=points,
            max_bits=bits,
            min_frame_errors=600 if channel == "ideal" else 0,
            jobs=jobs,
            out=out,
            resume=out.exists(),
        )
        for point in result.points:
            counts, interval = point.counts, f"{point.ber_low:.1e} to {point.ber_high:.1e}"
            ber = f"{point.ber:.1e}" if counts.bit_errors else "no error"
            row = (channel, backend, point.ebn0_db, f"{counts.bits:.1e}", counts.frame_errors)
            print("|", " | ".join(map(str, (*row, ber, interval))), "|", flush=True)
        if backend == "model":
            results.append(result)
    plot_ber(results, out=folder / "ber.png", overwrite=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1)
