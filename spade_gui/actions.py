"""Every command of the window: its name, key and menu, and when it can be used."""

from PySide6.QtCore import QObject, Slot
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QStyle

from spade_gui.model.session import Activity, Session
from spade_gui.playback.player import Player


class Actions(QObject):
    def __init__(self, window: QMainWindow, session: Session, player: Player) -> None:
        super().__init__(window)
        self._window, self._session, self._player = window, session, player
        add = self._add
        self.open = add("&Open…", "Open a recording", "Ctrl+O")
        self.demo = add("Try the &demo", "Open a synthesised piece that is clipped on purpose")
        self.save = add("&Save as…", "Save the chosen take as WAV or FLAC", "Ctrl+S")
        self.quit = add("&Quit", "Close the window", "Ctrl+Q")
        self.zoom_in = add("Zoom &in", "Zoom in on the playhead", "+", "=", "Ctrl++")
        self.zoom_out = add("Zoom &out", "Zoom out", "-", "Ctrl+-")
        self.zoom_all = add("&Whole file", "Show the whole recording", "0", "Ctrl+0")
        self.declip = add("&Declip", "Restore the clipped peaks", "Ctrl+R")
        self.cancel = add("&Cancel", "Stop the work that is under way", "Esc")
        self.play = add("&Play", "Play or pause", "Space")
        self.stop = add("&Stop", "Stop, and go back to the start")
        self.hear_original = add("&A  Original", "Hear the original", "A")
        self.hear_take = add("&B  Repair", "Hear the chosen take", "B")
        self.choose_take = [add(f"Take &{n}", f"Choose take {n}", str(n)) for n in range(1, 10)]

        sources = QActionGroup(self)
        for action in (self.hear_original, self.hear_take):
            action.setCheckable(True)
            sources.addAction(action)
        self.stop.setIcon(window.style().standardIcon(QStyle.StandardPixmap.SP_MediaStop))
        menus = {
            "&File": [self.open, self.demo, self.save, self.quit],
            "&View": [self.zoom_in, self.zoom_out, self.zoom_all],
            "&Repair": [self.declip, self.cancel],
            "&Listen": [self.play, self.stop, *sources.actions(), *self.choose_take],
        }
        for title, actions in menus.items():
            window.menuBar().addMenu(title).addActions(actions)

        for signal in (
            session.activity_changed,
            session.takes_changed,
            session.levels.changed,
            player.changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _add(self, text: str, tip: str, *keys: str) -> QAction:
        action = QAction(text, self)
        action.setIconText(text.replace("&", ""))
        action.setShortcuts([QKeySequence(key) for key in keys])
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tip} ({key})" if keys else tip)
        return action

    @Slot()
    def _refresh(self) -> None:
        session, player = self._session, self._player
        is_open, idle = session.document is not None, session.activity is Activity.IDLE
        for action in (self.open, self.demo):
            action.setEnabled(session.activity is not Activity.SAVING)
        for action in (self.zoom_in, self.zoom_out, self.zoom_all, self.play, self.stop):
            action.setEnabled(is_open)
        self.declip.setEnabled(is_open and idle and session.levels.share > 0)
        self.save.setEnabled(idle and session.take is not None)
        self.cancel.setEnabled(not idle)
        self.hear_original.setEnabled(is_open)
        self.hear_take.setEnabled(session.take is not None)
        (self.hear_take if player.hears_take else self.hear_original).setChecked(True)
        for index, action in enumerate(self.choose_take):
            action.setVisible(index < len(session.takes))

        icons = QStyle.StandardPixmap
        text, icon = (
            ("Pause", icons.SP_MediaPause) if player.playing else ("Play", icons.SP_MediaPlay)
        )
        if self.play.iconText() != text or self.play.icon().isNull():
            self.play.setText(f"&{text}")
            self.play.setIconText(text)
            self.play.setIcon(self._window.style().standardIcon(icon))
