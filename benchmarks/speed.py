"""Speed, scaling and memory of `metamux ber` on the paper's link.

    python benchmarks/speed.py [speed] [scaling] [memory]
    python benchmarks/speed.py beside OTHER_CHECKOUT [model] [rtl]

Rates leave out starting and compiling, and take in all else: data, transmitter, channel, receiver
and counting. Each is the median of several rounds, with their range. They are by CPU time,
but `scaling` needs an idle machine.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from metamux_host import Backend, Channel, Link, measure_ber
from metamux_models.channels.cable import through_cable

_MAIN = "import sys; from metamux_host.cli import main; sys.exit(main())"
_ROUNDS = 5
_CABLE_BITS = {"model": 5e6, "rtl": 2e5}

_Work = tuple[float, Callable[[], object]]


def speed() -> None:
    works = {
        f"`{backend}` | `{decoder}` | `{channel}`": _sweep(backend, decoder, channel, bits)
        for backend, decoder, channel, bits in (
            ("model", "best", "ideal", 1.5e7),
            ("model", "best", "cable", _CABLE_BITS["model"]),
            ("model", "sir", "ideal", 2e6),
            ("float", "best", "ideal", 6e6),
            ("rtl", "best", "ideal", 6e5),
            ("rtl", "best", "cable", _CABLE_BITS["rtl"]),
        )
    } | {"`model` | `best` | `cable`, the receiver alone": _reception()}
    rounds = [[_mbit_per_s(*work) for work in works.values()] for _ in range(_ROUNDS)]
    print("| Backend | Decoder | Channel | Mbit/s |\n|---|---|---|---|")
    for name, rates in zip(works, zip(*rounds, strict=True), strict=True):
        print(f"| {name} | {_spread(rates)} |")


def beside(other: str, *backends: str) -> None:
    """The whole modem on `cable` in this checkout and in another, in alternate rounds."""
    print("| Backend | Mbit/s | In the other checkout | Ratio |\n|---|---|---|---|")
    for backend in backends or _CABLE_BITS:
        checkouts = (Path(__file__).parents[1], Path(other))
        rounds = [[_rate_in(each, backend) for each in checkouts] for _ in range(_ROUNDS)]
        ours, theirs = np.array(rounds).T
        print(f"| `{backend}` | {' | '.join(map(_spread, (ours, theirs, ours / theirs)))} |")


def _rate_in(checkout: Path, backend: str) -> float:
    packages = [checkout.resolve() / name for name in ("hdl", "host", "models", "sim")]
    if not all(map(Path.is_dir, packages)):
        sys.exit(f"{checkout} is not a checkout of metamux")
    paths = [*map(str, packages), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    return float(
        subprocess.check_output([sys.executable, __file__, "once", backend], env=environment)
    )


def _once(backend: str) -> None:
    print(_mbit_per_s(*_sweep(backend, "best", "cable", _CABLE_BITS[backend])))


def _sweep(backend: str, decoder: str, channel: str, bits: float) -> _Work:
    settings = {"backend": backend, "channel": channel, "ebn0_db": 45, "min_frame_errors": 0}
    sweep = partial(measure_ber, Link(decoder=decoder), **settings)
    sweep(max_bits=1)
    return bits, partial(sweep, max_bits=bits)


def _reception(frames: int = 20, repeats: int = 40) -> _Work:
    link, rng = Link(), np.random.default_rng(1)
    model = Backend("model", link)
    sent = model.transmit([rng.bytes(link.frame_bytes) for _ in range(frames)])
    samples = through_cable(Channel("cable"), sent, 45, rng).samples

    def receive() -> None:
        for _ in range(repeats):
            receiver = model.receiver()
            assert len(receiver.push(samples) + receiver.flush()) == frames

    return 8 * link.frame_bytes * frames * repeats, receive


def _mbit_per_s(bits: float, work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return bits / (time.process_time() - started) / 1e6


def _spread(values: Collection[float]) -> str:
    return f"{np.median(list(values)):.3g} ({min(values):.3g} to {max(values):.3g})"


def scaling() -> None:
    _command("--max-bits 1")
    seconds = [
        [_command(f"--ebn0 39 --max-bits 1e8 --jobs {jobs}")[0] for jobs in (1, 2)]
        for _ in range(3)
    ]
    print(f"Two jobs against one, start included: {_spread([one / two for one, two in seconds])}")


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
    match sys.argv[1:]:
        case ["beside", checkout, *chosen]:
            beside(checkout, *chosen)
        case ["once", name]:
            _once(name)
        case names:
            # In this order, since a child's peak memory starts at its parent's.
            for name in sorted(names or parts):
                parts[name]()
                print()
