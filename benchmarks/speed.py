"""Speed, scaling and memory of `metamux ber` on the paper's link.

    python benchmarks/speed.py [speed] [scaling] [memory]

Rates leave out starting and compiling, and take in all else: data, transmitter, channel, receiver
and counting. Wall-clock figures need an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from metamux_host import Backend, Channel, Link, measure_ber
from metamux_models.channels.cable import through_cable

_MAIN = "import sys; from metamux_host.cli import main; sys.exit(main())"


def speed() -> None:
    print("| Backend | Decoder | Channel | Mbit/s | Mbit per CPU second |\n|---|---|---|---|---|")
    for backend, decoder, channel, bits in (
        ("model", "best", "ideal", 3e7),
        ("model", "best", "cable", 1e7),
        ("model", "sir", "ideal", 3e6),
        ("float", "best", "ideal", 1e7),
        ("rtl", "best", "ideal", 1e6),
        ("rtl", "best", "cable", 3e5),
    ):
        sweep = {"backend": backend, "channel": channel, "ebn0_db": 45, "min_frame_errors": 0}
        link = Link(decoder=decoder)
        measure_ber(link, max_bits=1, **sweep)
        rates = _rates(bits, partial(measure_ber, link, max_bits=bits, **sweep))
        print(f"| {backend} | {decoder} | {channel} | {rates} |", flush=True)
    print(f"| model | best | cable, the receiver alone | {_receiver_rates()} |")


def _receiver_rates(frames: int = 20, repeats: int = 40) -> str:
    link, rng = Link(), np.random.default_rng(1)
    model = Backend("model", link)
    sent = model.transmit([rng.bytes(link.frame_bytes) for _ in range(frames)])
    samples = through_cable(Channel("cable"), sent, 45, rng).samples

    def receive() -> None:
        for _ in range(repeats):
            receiver = model.receiver()
            assert len(receiver.push(samples) + receiver.flush()) == frames

    return _rates(8 * link.frame_bytes * frames * repeats, receive)


def _rates(bits: float, work: Callable[[], object]) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return f"{bits / wall / 1e6:.3g} | {bits / cpu / 1e6:.3g}"


def scaling() -> None:
    print("| Jobs | Seconds, start included | CPU seconds | Speed-up |\n|---|---|---|---|")
    _command("--max-bits 1")
    runs = {jobs: _command(f"--ebn0 39,40 --max-bits 1e8 --jobs {jobs}") for jobs in (1, 2)}
    for jobs, (wall, cpu, _) in runs.items():
        print(f"| {jobs} | {wall:.1f} | {cpu:.1f} | {runs[1][0] / wall:.2f} |")


def memory() -> None:
    print("| Sweep | CPU seconds | Peak memory, MB |\n|---|---|---|")
    _command("--channel cable --max-bits 1")
    for flags in (
        "--ebn0 40 --max-bits 1e7",
        "--ebn0 40 --max-bits 1e8",
        "--ebn0 40:49.9:0.1 --max-bits 1e5",
        "--ebn0 40:49.99:0.01 --max-bits 1e5",
        "--ebn0 45 --max-bits 5e6 --channel cable",
        "--ebn0 45 --max-bits 5e7 --channel cable",
    ):
        _, cpu, megabytes = _command(flags)
        print(f"| `{flags}` | {cpu:.1f} | {megabytes:.0f} |", flush=True)


def _command(flags: str) -> tuple[float, float, float]:
    """Wall-clock seconds, CPU seconds with the workers', and the largest process's peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["ber", "--min-frame-errors", "0", "--out", f"{folder}/ber.json", *flags.split()]
        started = time.perf_counter()
        run = subprocess.Popen([sys.executable, "-c", _MAIN, *words], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"metamux ber {flags} failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    parts = {part.__name__: part for part in (memory, scaling, speed)}
    # In this order, since a child's peak memory starts at its parent's.
    for name in sorted(sys.argv[1:] or parts):
        parts[name]()
        print()
