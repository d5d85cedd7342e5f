"""Long arrays live in temporary files, so that memory does not grow with a recording's length.

They are ordinary arrays over a memory map. Every walk through one calls `relax`, which hands the
pages that have been touched back to the system.
"""

import ctypes
import itertools
import math
import mmap
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any
from weakref import ref

import numpy as np
from numpy.typing import DTypeLike, NDArray

from spade_core.basics.errors import DeclipError

IN_MEMORY_BYTES = 1 << 23
# A short read can map megabytes around it, so scattered ones add up within milliseconds.
_RELAX_SECONDS, _RELAX_CALLS = 0.005, 8

_maps: list[ref[mmap.mmap]] = []
_relaxed = [0.0]
_calls = itertools.count()


def zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= IN_MEMORY_BYTES:
        return np.zeros(shape, dtype)
    with _needing_disk(), tempfile.TemporaryFile() as file:
        if hasattr(os, "posix_fallocate"):
            # A full disk under a map would kill the process instead of raising.
            os.posix_fallocate(file.fileno(), 0, size)
        else:
            file.truncate(size)
        return _mapped(file, dtype).reshape(shape)


class Spool:
    """An array that grows at its end, to a length that is not known beforehand."""

    def __init__(self, dtype: DTypeLike, row_shape: tuple[int, ...] = ()) -> None:
        self._dtype, self._row_shape = np.dtype(dtype), row_shape
        self._parts = [np.empty((0, *row_shape), dtype)]
        self._file: IO[bytes] | None = None
        self._waiting_bytes = 0
        self.length = 0

    def append(self, rows: NDArray[Any]) -> None:
        self._parts.append(np.array(rows, self._dtype, order="C"))
        self._waiting_bytes += self._parts[-1].nbytes
        self.length += len(rows)
        if self._waiting_bytes > IN_MEMORY_BYTES:
            self._flush()

    def finish(self) -> NDArray[Any]:
        if self._file is None:
            return np.concatenate(self._parts)
        self._flush()
        with _needing_disk(), self._file:
            return _mapped(self._file, self._dtype).reshape(-1, *self._row_shape)

    def _flush(self) -> None:
        with _needing_disk():
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            for part in self._parts:
                self._file.write(part.data)
            self._file.flush()
        self._parts, self._waiting_bytes = [], 0


def relax() -> None:
    due = not next(_calls) % _RELAX_CALLS or time.monotonic() > _relaxed[0] + _RELAX_SECONDS
    # Windows has no such call, and trims the pages by itself.
    if sys.platform != "win32" and _maps and due:
        _relaxed[0] = time.monotonic()
        for reference in _maps.copy():
            if (pages := reference()) is not None:
                pages.madvise(mmap.MADV_DONTNEED)


def return_freed_memory() -> None:
    """glibc keeps what each thread has freed for that thread, unless it is told to hand it back."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _mapped(file: IO[bytes], dtype: DTypeLike) -> NDArray[Any]:
    pages = mmap.mmap(file.fileno(), 0)
    _maps.append(ref(pages, _maps.remove))
    return np.frombuffer(pages, dtype)


@contextmanager
def _needing_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DeclipError(
            f"A long recording needs room in {tempfile.gettempdir()}: {error.strerror}. "
            "Make room there, or set TMPDIR to a folder on a larger disk."
        ) from None
