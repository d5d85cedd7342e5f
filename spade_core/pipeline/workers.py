"""Solve chunks on several threads, with progress and cancelling."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from threading import Event
from typing import NamedTuple

from spade_core.basics.errors import Cancelled
from spade_core.basics.threads import one_blas_thread
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.work import Choice, Chunk, Correction, Monitor

_POLL_SECONDS = 0.04
# Drawing a report holds the GIL, which the workers need too.
_REPORT_SECONDS = 0.07
# Keeps every worker busy behind a slow chunk, and bounds the results that wait for it.
_QUEUED_PER_WORKER = 4


Collector = Callable[[list[Correction], Choice | None], None]


class _Queued(NamedTuple):
    cost: float
    collect: Collector
    monitor: Monitor
    future: Future[list[Correction]]


def run_chunks(
    work: Sequence[tuple[Chunk, Collector]],
    jobs: int,
    progress: Callable[[Progress], None] | None,
    cancel: Event | None,
) -> None:
    """Hand each chunk's results to its collector, in order, so that `jobs` changes no bit.

    The collectors and `progress` are called on the caller's thread.
    """
    stop = Event()
    waiting = iter(work)
    queued: deque[_Queued] = deque()
    total = sum(chunk.cost for chunk, _ in work)
    finished, next_report = 0.0, 0.0

    with one_blas_thread(), ThreadPoolExecutor(jobs, "spade-worker") as pool:
        try:
            while True:
                for chunk, collect in islice(waiting, jobs * _QUEUED_PER_WORKER - len(queued)):
                    monitor = Monitor(stop)
                    future = pool.submit(chunk.solve, monitor)
                    queued.append(_Queued(chunk.cost, collect, monitor, future))
                if cancel is not None and cancel.is_set():
                    raise Cancelled
                if not queued:
                    return
                cost, collect, monitor, future = queued[0]
                if wait([future], _POLL_SECONDS).done:
                    collect(future.result(), monitor.choice)
                    queued.popleft()
                    finished += cost
                    # The first chunk and the last are always reported whole.
                    next_report *= finished not in (cost, total)
                due = time.monotonic() >= next_report
                if progress is not None and due and (history := monitor.history.copy()):
                    under_way = sum(other.cost * other.monitor.done for other in queued)
                    progress(_snapshot(monitor, history, (finished + under_way) / total))
                    next_report = time.monotonic() + _REPORT_SECONDS
        finally:
            # Also reached on Ctrl+C, and when a worker or the callback fails.
            stop.set()
            pool.shutdown(cancel_futures=True)


def _snapshot(
    monitor: Monitor, history: list[tuple[float, int, float | None]], fraction: float
) -> Progress:
    residuals, ks, gains = zip(*history, strict=True)
    known = () if gains[0] is None else gains
    return Progress(
        fraction, monitor.channel, monitor.seconds, monitor.epsilon, residuals, ks, known
    )
