"""What is open, what has been made of it, and what is under way."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal, Slot

from spade_core.audio.read import read_audio
from spade_core.audio.write import Saved, write_audio
from spade_core.settings import Settings
from spade_gui.jobs import Runner, Work
from spade_gui.model.demo import demo_recording
from spade_gui.model.document import Document, Take
from spade_gui.model.levels import LevelModel
from spade_gui.model.viewport import Viewport


class Activity(Enum):
    IDLE = ""
    OPENING = "Opening"
    REPAIRING = "Declipping"
    SAVING = "Saving"


class Session(QObject):
    """One activity runs at a time, so a result always belongs to the document that is open."""

    opened = Signal()
    takes_changed = Signal()
    activity_changed = Signal()
    # A `Progress` while repairing, and a fraction while saving.
    progressed = Signal(object)
    announced = Signal(str)
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.document: Document | None = None
        self.takes: list[Take] = []
        self.take: Take | None = None
        self.unsaved = False
        self.activity = Activity.IDLE
        self.levels = LevelModel(self)
        self.viewport = Viewport(self)
        self._runner = Runner(self)
        self._runner.progressed.connect(self.progressed)
        self._runner.failed.connect(self._fail)
        self.levels.runner.failed.connect(self.failed)

    @property
    def peak(self) -> float:
        """The highest peak of the original and of every take."""
        original = 0.0 if self.document is None else self.document.outline.peak
        return max([original, *(take.outline.peak for take in self.takes)])

    def open(self, path: Path | None) -> None:
        """Open a file, or the demo for None. If that fails, what is open stays."""
        self._begin(
            Activity.OPENING,
            lambda cancel, _: Document.of(
                demo_recording() if path is None else read_audio(path, cancel), cancel
            ),
            self._show_document,
        )

    def declip(self, settings: Settings) -> None:
        if self.document is not None:
            work = partial(Take.of, self.document.recording, self.levels.levels, settings)
            self._begin(Activity.REPAIRING, work, self._add_take)

    def choose_take(self, index: int) -> None:
        if 0 <= index < len(self.takes) and self.takes[index] is not self.take:
            self.take = self.takes[index]
            self.takes_changed.emit()

    def save(self, path: Path, level: str, then: Callable[[], object] = lambda: None) -> None:
        """Save the chosen take, and call `then` if that succeeds."""
        if self.document is None or self.take is None:
            return
        write = partial(write_audio, path, self.document.recording, self.take.patch, level)

        def conclude(saved: Saved) -> None:
            self.unsaved = False
            self.takes_changed.emit()
            self.announced.emit(saved.describe())
            then()

        self._begin(
            Activity.SAVING, lambda cancel, tell: write(progress=tell, cancel=cancel), conclude
        )

    def cancel(self) -> None:
        if self.activity is not Activity.IDLE:
            self._runner.cancel()
            self.announced.emit(f"{self.activity.value} was cancelled.")
            self._set_activity(Activity.IDLE)

    def shut_down(self) -> None:
        self._runner.shut_down()
        self.levels.runner.shut_down()

    def _begin(self, activity: Activity, work: Work, conclude: Callable[[Any], None]) -> None:
        def deliver(result: Any) -> None:
            self._set_activity(Activity.IDLE)
            conclude(result)

        self._runner.start(work, deliver)
        self._set_activity(activity)

    def _set_activity(self, activity: Activity) -> None:
        self.activity = activity
        self.activity_changed.emit()

    def _show_document(self, document: Document) -> None:
        self.document, self.takes, self.take, self.unsaved = document, [], None, False
        self.viewport.load(len(document.recording.samples))
        # Views hear of the levels once they have the lanes to show them in.
        self.levels.blockSignals(True)
        self.levels.load(document)
        self.levels.blockSignals(False)
        self.opened.emit()
        self.levels.changed.emit()
        self.takes_changed.emit()
        self.announced.emit(f"Opened {document.name}.")

    def _add_take(self, take: Take) -> None:
        self.takes.append(take)
        self.take, self.unsaved = take, True
        self.takes_changed.emit()
        self.announced.emit(f"Repaired in {take.seconds:.1f} s. {take.report.describe()}")

    @Slot(str)
    def _fail(self, message: str) -> None:
        self.announced.emit(f"{self.activity.value} failed.")
        self._set_activity(Activity.IDLE)
        self.failed.emit(message)
