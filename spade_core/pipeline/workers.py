"""Solve chunks on several threads, with progress and cancelling."""

import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import Event

from threadpoolctl import threadpool_limits

from spade_core.errors import Cancelled
from spade_core.pipeline.work import Chunk, Correction, Monitor
from spade_core.progress import Progress

_POLL_SECONDS = 0.04
# Keeps every worker busy behind a slow chunk, and bounds the results that wait for it.
_QUEUED_PER_WORKER = 4


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_chunks(
    chunks: Sequence[Chunk],
    collect: Callable[[list[Correction]], None],
    jobs: int,
    progress: Callable[[Progress], None] | None,
    cancel: Event | None,
) -> None:
    """Hand each chunk's corrections to `collect`, in order, so that `jobs` changes no bit.

    `collect` and `progress` are called on the caller's thread.
    """
    stop = Event()
    waiting = iter(chunks)
    queued: deque[tuple[Chunk, Monitor, Future[list[Correction]]]] = deque()
    total = sum(chunk.cost for chunk in chunks)
    finished, next_report = 0.0, 0.0

    # BLAS's own threads would multiply with ours.
    with threadpool_limits(1), ThreadPoolExecutor(jobs, "spade-worker") as pool:
        try:
            while True:
                for chunk in islice(waiting, jobs * _QUEUED_PER_WORKER - len(queued)):
                    monitor = Monitor(stop)
                    queued.append((chunk, monitor, pool.submit(chunk.solve, monitor)))
                if cancel is not None and cancel.is_set():
                    raise Cancelled
                if not queued:
                    return
                chunk, monitor, future = queued[0]
                if wait([future], _POLL_SECONDS).done:
                    collect(future.result())
                    queued.popleft()
                    finished += chunk.cost
                due = time.monotonic() >= next_report or finished == total
                if progress is not None and due and monitor.history:
                    under_way = sum(other.cost * watch.done for other, watch, _ in queued)
                    progress(_snapshot(monitor, (finished + under_way) / total))
                    next_report = time.monotonic() + _POLL_SECONDS
        finally:
            # Also reached on Ctrl+C, and when a worker or the callback fails.
            stop.set()
            pool.shutdown(cancel_futures=True)


def _snapshot(monitor: Monitor, fraction: float) -> Progress:
    residuals, ks = zip(*monitor.history.copy(), strict=True)
    return Progress(fraction, monitor.channel, monitor.seconds, monitor.epsilon, residuals, ks)
