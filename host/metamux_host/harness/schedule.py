"""The order in which blocks are started and counted, and when a point stops."""

import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future

from metamux_models.errors import MetamuxError

from .counts import Counts
from .result import Point, Result
from .sources.base import Job, Source
from .sweep import Sweep
from .workers import Workers

_MAX_EMPTY_BLOCKS = 10

_Pending = deque[tuple[Job, Future[Counts]]]


def count_blocks(
    result: Result, source: Source, workers: Workers
) -> Iterator[tuple[Point, Job, Counts]]:
    """Add blocks to `result` until it is complete, and yield each with its point as it then is.

    Blocks are counted strictly in order, and those that ran ahead of a point's end are thrown
    away. So the counts do not depend on the number of workers or on their speed.
    """
    sweep = result.sweep
    pending: _Pending = deque()
    jobs = _jobs(result, source, pending)
    clock = time.monotonic()
    empty_blocks = 0
    while not result.complete:
        while len(pending) < workers.window and (job := next(jobs, None)):
            pending.append((job, workers.submit(job)))
        job, future = pending.popleft()
        block = future.result()
        empty_blocks = 0 if block.frames else empty_blocks + 1
        if empty_blocks == _MAX_EMPTY_BLOCKS:
            raise MetamuxError(f"{empty_blocks} blocks in a row brought no frame to count")

        before = _point_at(result, job.ebn0_db) or Point(job.ebn0_db, source.burst)
        counts = before.counts + block
        started, clock = clock, time.monotonic()
        seconds = round(before.seconds + clock - started, 4)
        point = Point(
            job.ebn0_db, before.burst, counts, job.index + 1, seconds, _stopped_by(sweep, counts)
        )
        # One assignment, so that Ctrl-C cannot leave a block half counted.
        result.points[sweep.ebn0_db.index(job.ebn0_db) :] = [point]
        while point.stopped_by and pending and pending[0][0].ebn0_db == job.ebn0_db:
            pending.popleft()[1].cancel()
        yield point, job, block


def expected_bits(result: Result) -> float:
    """The bits that the whole sweep will take, if the points not yet begun run to `max_bits`."""
    sweep = result.sweep
    total: float = (len(sweep.ebn0_db) - len(result.points)) * sweep.max_bits
    for point in result.points:
        counts = point.counts
        if point.stopped_by:
            total += counts.bits
        elif counts.frame_errors and sweep.min_frame_errors:
            total += min(sweep.max_bits, counts.bits * sweep.min_frame_errors / counts.frame_errors)
        else:
            total += sweep.max_bits
    return total


def _jobs(result: Result, source: Source, pending: _Pending) -> Iterator[Job]:
    """The next block that may be needed, given those counted and those under way."""
    sweep = result.sweep
    for ebn0_db in sweep.ebn0_db:
        while not (point := _point_at(result, ebn0_db) or Point(ebn0_db, 0)).stopped_by:
            ahead = [job.frames for job, _ in pending if job.ebn0_db == ebn0_db]
            frames = -((point.counts.bits - sweep.max_bits) // source.frame_bits) - sum(ahead)
            if frames <= 0:
                break
            index = point.blocks + len(ahead)
            yield Job(sweep.seed, ebn0_db, index, min(frames, source.block_frames))


def _point_at(result: Result, ebn0_db: float) -> Point | None:
    index = result.sweep.ebn0_db.index(ebn0_db)
    return result.points[index] if index < len(result.points) else None


def _stopped_by(sweep: Sweep, counts: Counts) -> str | None:
    if 0 < sweep.min_frame_errors <= counts.frame_errors:
        return "min_frame_errors"
    return "max_bits" if counts.bits >= sweep.max_bits else None
