"""Where blocks run: in this process, in a pool of processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from typing import Any

from metamux_models.errors import MetamuxError

from ..lib.extras import naming_missing_extras
from .counts import Counts
from .sources.base import Job, Source

MAX_JOBS = 256

_QUEUED_PER_WORKER = 3  # blocks are counted in order, so workers need room to run ahead
_DASK_WAIT_SECONDS = 20


@dataclass(frozen=True)
class Workers:
    """`submit` starts a job. `window` jobs should be under way to keep every worker busy."""

    submit: Callable[[Job], Future[Counts]]
    window: int


def open_workers(
    source: Source, jobs: int, scheduler: str | None
) -> AbstractContextManager[Workers]:
    if scheduler is not None:
        return _cluster(source, scheduler)
    if jobs > 1:
        return _pool(source, jobs)
    return nullcontext(Workers(partial(_run_here, source), 1))


def _run_here(source: Source, job: Job) -> Future[Counts]:
    future: Future[Counts] = Future()
    future.set_result(source.measure(job))
    return future


@contextmanager
def _pool(source: Source, jobs: int) -> Iterator[Workers]:
    # Forked workers inherit compiled code, and a script needs no __main__ guard to start them.
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
    pool = ProcessPoolExecutor(jobs, context, _start_worker)
    try:
        pool.submit(os.getpid).result()  # fork now, before a progress bar starts its thread
        yield Workers(lambda job: pool.submit(source.measure, job), _QUEUED_PER_WORKER * jobs)
    except BrokenProcessPool:
        raise MetamuxError("a worker process died") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it, even after kill -9."""

    def follow(parent: multiprocessing.process.BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def _cluster(source: Source, scheduler: str) -> Iterator[Workers]:
    with naming_missing_extras():
        import distributed

    try:
        client = distributed.Client(scheduler, timeout=_DASK_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MetamuxError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with distributed.utils.silence_logging_cmgr(logging.CRITICAL), client:  # we name the cause
        try:
            client.wait_for_workers(1, timeout=_DASK_WAIT_SECONDS)
        except TimeoutError:
            raise MetamuxError(f"the Dask scheduler at {scheduler} has no workers") from None
        submit: Callable[..., Any] = client.submit  # its futures act as the standard ones
        measure = partial(_measure_remotely, metadata.version("metamux"), source)
        try:
            yield Workers(
                partial(submit, measure, pure=False),
                _QUEUED_PER_WORKER * max(sum(client.nthreads().values()), 8),
            )
        except distributed.KilledWorker:
            raise MetamuxError("one block has killed several Dask workers") from None
        except (CancelledError, distributed.client.ClosedClientError):
            raise MetamuxError(f"lost the Dask scheduler at {scheduler}") from None


def _measure_remotely(version: str, source: Source, job: Job) -> Counts:
    if (own := metadata.version("metamux")) != version:
        raise MetamuxError(f"a Dask worker has metamux {own}, and this machine {version}")
    return source.measure(job)
