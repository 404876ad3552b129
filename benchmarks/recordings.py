"""Time and peak memory of `metamux tx` and `rx`, at a usual size and at ten times that."""

import os
import random
import sys
import tempfile
from pathlib import Path

SIZES = (100_000, 1_000_000)


def measure(*words: str) -> str:
    """Each command is a process of its own, so that the peak is its own."""
    program = "import sys; from metamux_host.cli import main; sys.exit(main())"
    child = os.spawnv(os.P_NOWAIT, sys.executable, [sys.executable, "-c", program, *words])
    _, status, usage = os.wait4(child, 0)
    if status:
        sys.exit(f"metamux {words[0]} failed")
    return f"{words[0]} {usage.ru_utime + usage.ru_stime:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"


if __name__ == "__main__":
    lines = []
    for size in (1, *SIZES):  # the first run compiles
        with tempfile.TemporaryDirectory() as folder:
            sent, signal, received = (f"{folder}/{name}" for name in ("sent", "signal", "received"))
            Path(sent).write_bytes(random.Random(1).randbytes(size))
            costs = measure("tx", sent, "-o", signal), measure("rx", signal, "-o", received)
            if Path(received).read_bytes() != Path(sent).read_bytes():
                sys.exit("the file came back changed")
            megabytes = os.path.getsize(f"{signal}.sigmf-data") / 1e6
        lines.append(f"{size} bytes, {megabytes:.0f} MB of samples: {'; '.join(costs)}")
    print(*lines[1:], sep="\n")
