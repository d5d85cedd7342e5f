"""The main window, which only wires the parts together."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, QTimer, Slot
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from spade_core.errors import SettingsError
from spade_gui.actions import Actions
from spade_gui.dialogs.messages import show_error
from spade_gui.file_commands import FileCommands
from spade_gui.model.session import Session
from spade_gui.playback.player import Player
from spade_gui.views.status import Status
from spade_gui.views.welcome import Welcome
from spade_gui.views.workspace import Workspace

TITLE = "SPADE Declipper"
_ZOOM_STEP = 2


class MainWindow(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle(TITLE)
        self.setAcceptDrops(True)
        self.session = Session(self)
        self.player = Player(self.session)
        self.files = FileCommands(self, self.session)
        self.commands = Actions(self, self.session, self.player)
        self.welcome = Welcome(self.commands)
        self.workspace = Workspace(self.session, self.player, self.commands)
        self.status = Status(self.session, self.commands.cancel)

        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.workspace)
        self.setCentralWidget(self._pages)
        self.setStatusBar(self.status)
        self.resize(self.screen().availableSize().boundedTo(QSize(1280, 800)))

        self._connect_commands()
        self.session.takes_changed.connect(self._show_document)
        self.session.failed.connect(self._show_error)

    def _connect_commands(self) -> None:
        commands, session, player = self.commands, self.session, self.player
        handlers: dict[QAction, Callable[[], object]] = {
            commands.open: self.files.choose_and_open,
            commands.demo: partial(self.files.open, None),
            commands.save: self.files.save_as,
            commands.quit: self.close,
            commands.zoom_in: lambda: session.viewport.zoom(_ZOOM_STEP, player.position),
            commands.zoom_out: lambda: session.viewport.zoom(1 / _ZOOM_STEP, player.position),
            commands.zoom_all: session.viewport.show_all,
            commands.declip: self._declip,
            commands.cancel: session.cancel,
            commands.play: player.toggle,
            commands.stop: player.stop,
            commands.hear_original: partial(player.hear, False),
            commands.hear_take: partial(player.hear, True),
        }
        for index, action in enumerate(commands.choose_take):
            handlers[action] = partial(session.choose_take, index)
        for action, handler in handlers.items():
            # `triggered` passes a flag that no handler wants.
            action.triggered.connect(lambda _=False, handler=handler: handler())

    def _declip(self) -> None:
        # Leaving a field enters what was typed in it, and frees the keys for listening.
        self.workspace.waveforms.setFocus()
        try:
            self.session.declip(self.workspace.repair.settings())
        except SettingsError as error:
            self._show_error(str(error))

    @Slot()
    def _show_document(self) -> None:
        if (document := self.session.document) is not None:
            self._pages.setCurrentWidget(self.workspace)
            self.setWindowTitle(f"{document.name}[*] - {TITLE}")
            self.setWindowModified(self.session.unsaved)

    @Slot(str)
    def _show_error(self, message: str) -> None:
        show_error(self, message)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        if self.commands.open.isEnabled() and urls and all(url.isLocalFile() for url in urls):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls()]
        event.acceptProposedAction()
        if len(paths) > 1:
            self._show_error("The window opens one recording at a time. Drop a single file.")
        else:
            # A question asked from here would freeze the program that the file was dragged from.
            QTimer.singleShot(0, self, partial(self.files.open, paths[0]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_discard(retry=self.close):
            event.ignore()
            return
        self.player.shut_down()
        self.session.shut_down()
        event.accept()
