"""CPU time and peak memory of `metamux tx` and `rx`, at a usual size and at ten times that."""

import multiprocessing
import os
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

SIZES = (100_000, 1_000_000)
# The samples, as a recorder saves them, and whether they hold the signal.
CASES = {"as sent": True, "noisy": True, "searched": True, "noise": False, "stations": False}


def measure(*words: str, succeeds: bool = True) -> str:
    """Each command is a process of its own, so that the peak is its own."""
    program = "import sys; from metamux_host.cli import main; sys.exit(main())"
    child = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, "-c", program, *words])
    _, status, usage = os.wait4(child, 0)
    if bool(status) == succeeds:
        sys.exit(f"metamux {' '.join(words)} ended with status {status}")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"


def record(case: str, signal: str, out: str) -> None:
    """noisy: at 45 dB. searched: that at 2.4 MS/s, 300 kHz off centre, beside a DC spike."""
    import numpy as np
    from scipy.signal import resample_poly

    rng = np.random.default_rng(1)
    x = np.fromfile(signal, "<i2").astype(np.float32).view(np.complex64)
    hiss = 32768 * 10 ** (-60 / 20) / np.sqrt(2) * rng.normal(size=2 * len(x)).view(complex)
    if case in ("noisy", "searched"):
        x = x + hiss
    if case == "searched":
        x = resample_poly(x, 6, 5, window=("kaiser", 10))
        x = x * np.exp(2j * np.pi / 8 * np.arange(len(x))) + 3000
    if not CASES[case]:
        x = hiss
    for centre in (-0.3, -0.1, 0.2, 0.4) if case == "stations" else ():
        deviation = np.repeat(rng.normal(0, 0.003, len(x) // 256 + 1), 256)[: len(x)]
        x = x + 3000 * np.exp(2j * np.pi * np.cumsum(centre + deviation))
    np.rint(x.astype(complex).view(float)).astype("<i2").tofile(out)


def costs(size: int) -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        sent, signal, heard, out = (f"{folder}/{n}" for n in ("a", "b.cs16", "c.cs16", "d"))
        Path(sent).write_bytes(random.Random(1).randbytes(size))
        yield "tx", measure("tx", sent, "-o", signal)
        for case, has_signal in CASES.items():
            # In another process, since a child inherits its parent's peak of memory.
            recorder = multiprocessing.Process(target=record, args=(case, signal, heard))
            recorder.start()
            recorder.join()
            yield f"rx, {case}", measure("rx", heard, "-o", out, "--overwrite", succeeds=has_signal)
            if has_signal and Path(out).read_bytes() != Path(sent).read_bytes():
                sys.exit("the file came back changed")
        yield "samples", f"{os.path.getsize(signal) / 1e6:.0f} MB"


if __name__ == "__main__":
    _, *columns = (dict(costs(size)) for size in (4000, *SIZES))  # the first run compiles
    print("| File |", " | ".join(f"{size} bytes" for size in SIZES), "|")
    for name in columns[0]:
        print(f"| {name} |", " | ".join(column[name] for column in columns), "|")
