"""Share work between cores.

BLAS is kept to one thread: its own would multiply with ours, and spin between small products.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from numbers import Integral
from threading import Lock
from typing import TypeVar

from threadpoolctl import threadpool_limits

from spade_core.basics.errors import SettingsError

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_JOBS = 256
# Bounds the results that wait in memory, and the time until a cancel is seen.
_AT_ONCE = 16


def thread_count(jobs: int | None) -> int:
    """`jobs` as the user gave it, or else every core."""
    if jobs is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not (isinstance(jobs, Integral) and 1 <= jobs <= MOST_JOBS):
        raise SettingsError(f"jobs cannot be {jobs!r}. Give a whole number from 1 to {MOST_JOBS}.")
    return jobs


def side_by_side(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int
) -> Iterator[Result]:
    """The results in their order. Each piece of `work` should be brief."""
    if min(threads, len(items)) <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads, "spade-helper") as pool:
        for first in range(0, len(items), _AT_ONCE):
            yield from pool.map(work, items[first : first + _AT_ONCE])


class _SharedLimit:
    """The limit is the whole process's, so the last of overlapping users lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = Lock(), 0, ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


one_blas_thread = _SharedLimit().held
