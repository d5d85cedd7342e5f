"""Work in a QThread, so that the window's thread never waits for it."""

from collections.abc import Callable
from threading import Event
from typing import Any

from PySide6.QtCore import QObject, QThread, Signal, Slot

from spade_core.basics.errors import Cancelled, DeclipError
from spade_core.samples import spill
from spade_gui.error_log import record

# Passes news of the progress to the window.
Tell = Callable[[Any], None]
Work = Callable[[Event, Tell], Any]


class _Job(QThread):
    progressed = Signal(object, object)
    ended = Signal(object)

    def __init__(self, work: Work, deliver: Callable[[Any], None]) -> None:
        super().__init__()
        self.deliver = deliver
        self.cancel = Event()
        self.result: Any = None
        self.failure: str | None = None
        self._work = work

    def run(self) -> None:
        try:
            self.result = self._work(self.cancel, lambda news: self.progressed.emit(self, news))
        except Cancelled:
            pass
        except DeclipError as error:
            self.failure = str(error)
        except MemoryError:
            self.failure = "There is not enough memory. Close other programs, or split the file."
        except Exception as error:
            self.failure = record(error)
        spill.return_freed_memory()
        self.ended.emit(self)


class Runner(QObject):
    """Runs one job at a time. A newer job cancels the older, whose answer is dropped."""

    progressed = Signal(object)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._current: _Job | None = None
        self._alive: set[_Job] = set()

    @property
    def running(self) -> bool:
        return self._current is not None

    def start(self, work: Work, deliver: Callable[[Any], None]) -> None:
        """Run `work` in a thread, then call `deliver` with its result on this object's thread."""
        self.cancel()
        job = self._current = _Job(work, deliver)
        self._alive.add(job)
        job.progressed.connect(self._pass_on_progress)
        job.ended.connect(self._conclude)
        job.start()

    def cancel(self) -> None:
        if self._current is not None:
            self._current.cancel.set()
            self._current = None

    def shut_down(self) -> None:
        """Cancel, and wait the moment that it takes: Qt aborts if a running thread is destroyed."""
        self.cancel()
        for job in self._alive:
            job.wait()

    @Slot(object, object)
    def _pass_on_progress(self, job: _Job, news: object) -> None:
        if job is self._current:
            self.progressed.emit(news)

    @Slot(object)
    def _conclude(self, job: _Job) -> None:
        job.wait()  # `ended` is the thread's last act.
        self._alive.discard(job)
        if job is not self._current:
            return
        self._current = None
        if job.failure is None:
            job.deliver(job.result)
        else:
            self.failed.emit(job.failure)
