"""Opening and saving, with the questions that keep work from being lost."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from spade_gui.dialogs.file_choosers import SaveDialog, choose_recording
from spade_gui.dialogs.messages import Button, ask
from spade_gui.model.session import Session


class FileCommands:
    def __init__(self, window: QWidget, session: Session) -> None:
        self._window, self._session = window, session

    def choose_and_open(self) -> None:
        if (path := choose_recording(self._window, self._source().parent)) is not None:
            self.open(path)

    def open(self, path: Path | None) -> None:
        """Open a file, or the demo for None."""
        if self.may_discard(retry=lambda: self._session.open(path)):
            self._session.open(path)

    def save_as(self, then: Callable[[], object] = lambda: None) -> None:
        document = self._session.document
        dialog = SaveDialog(self._window, self._source())
        accepted = dialog.exec()
        dialog.deleteLater()
        if not accepted or document is None:
            return
        if document.recording.is_stored_at(dialog.path):
            question = f"{document.name} is the original recording. Replace it for good?"
            if ask(self._window, question, Button.Yes | Button.No, Button.No) != Button.Yes:
                return
        self._session.save(dialog.path, dialog.level, then)

    def may_discard(self, retry: Callable[[], object]) -> bool:
        """Whether the takes may go now. If the user saves first, `retry` is called after that."""
        document = self._session.document
        if document is None or not self._session.unsaved:
            return True
        answer = ask(
            self._window,
            f"The repair of {document.name} is not saved. Save it first?",
            Button.Save | Button.Discard | Button.Cancel,
            Button.Save,
        )
        if answer == Button.Save:
            self.save_as(retry)
        return answer == Button.Discard

    def _source(self) -> Path:
        document = self._session.document
        path = None if document is None else document.recording.path
        return (path or Path("demo.wav")).absolute()
