"""Real processes, really killed."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster

from metamux_host.harness.measure import measure_ber
from metamux_host.harness.result import Result
from metamux_models.settings import Link

LINK = Link(overlap=16, particles=4)
SWEEP = {"ebn0_db": "24,27,28", "max_bits": 2_000_000, "min_frame_errors": 100}
COMMAND = "ber --overlap 16 --particles 4 --ebn0 24,27,28 --max-bits 2e6 --jobs 2 --out"
MAIN = "import sys; from metamux_host.cli import main; sys.exit(main())"


def counts(result):
    return [point.counts for point in result.points]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def unbroken():
    result = measure_ber(LINK, **SWEEP)
    assert {point.stopped_by for point in result.points} == {"min_frame_errors", "max_bits"}
    return counts(result)


@pytest.mark.parametrize(
    ("victim", "number", "status", "message"),
    [
        ("all", signal.SIGINT, 130, "metamux: interrupted: --resume"),
        ("parent", signal.SIGTERM, 130, "metamux: interrupted: --resume"),
        ("parent", signal.SIGKILL, -9, ""),
        ("worker", signal.SIGKILL, 1, "metamux: a worker process died"),
    ],
)
def test_a_broken_run_resumes_to_the_same_counts(
    unbroken, tmp_path, victim, number, status, message
):
    out = tmp_path / "ber.json"
    with subprocess.Popen(
        [sys.executable, "-c", MAIN, *COMMAND.split(), out],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        process_group=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # as on a terminal
    ) as run:
        wait_until(lambda: out.exists() or run.poll() is not None)
        workers = psutil.Process(run.pid).children()
        os.kill({"all": -run.pid, "parent": run.pid, "worker": workers[0].pid}[victim], number)
        errors = run.stderr.read()
    assert run.returncode == status
    assert errors.startswith(message) and len(errors.splitlines()) <= 1
    wait_until(lambda: all(map(is_gone, workers)))

    saved = json.loads(out.read_text())
    assert saved["points"] and not saved["complete"]
    measure_ber(LINK, **SWEEP, out=out, resume=True, jobs=3)
    assert counts(Result.load(out)) == unbroken


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_counts(unbroken):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        victim = psutil.Process(cluster.workers[0].pid)

        def kill_a_worker(result, point):
            if len(result.points) == 1:
                victim.kill()

        address = cluster.scheduler_address
        result = measure_ber(LINK, **SWEEP, scheduler=address, on_point=kill_a_worker)
    assert is_gone(victim)
    assert counts(result) == unbroken
