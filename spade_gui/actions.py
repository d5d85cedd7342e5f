"""Every command of the window: its name, key and menu, and when it can be used."""

from PySide6.QtCore import QObject, Slot
from PySide6.QtGui import QAction, QActionGroup, QIcon, QKeySequence, QPainter
from PySide6.QtWidgets import QMainWindow, QMenu, QStyle

from spade_gui.model.session import Activity, Session
from spade_gui.playback.monitor import Hearing, Monitor
from spade_gui.playback.player import Player


class Actions(QObject):
    """A disabled action's tooltip says why it is."""

    def __init__(
        self, window: QMainWindow, session: Session, player: Player, monitor: Monitor
    ) -> None:
        super().__init__(window)
        self._window, self._session, self._player, self._monitor = window, session, player, monitor
        self.tips: dict[QAction, str] = {}
        self._declare()
        self._fill_menus()
        for signal in (
            session.activity_changed,
            session.takes.changed,
            session.levels.changed,
            session.selection.changed,
            player.changed,
            monitor.changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def _declare(self) -> None:
        add = self._add
        self.open = add("&Open…", "Open a recording", "Ctrl+O")
        self.demo = add("Try the &demo", "Open a synthesised piece that is clipped on purpose")
        self.batch = add("Repair &many files…", "Queue files or a folder", "Ctrl+B")
        self.load_reference = add("Load a clean re&ference…", "Compare with the clean original")
        self.clip = add("&Clip on purpose…", "Clip this recording, and keep it as the reference")
        self.save = add("&Save as…", "Save the chosen take", "Ctrl+S")
        self.quit = add("&Quit", "Close the window", "Ctrl+Q")

        self.rename = add("&Rename take", "Rename the chosen take", "F2")
        self.delete = add("&Delete take", "Delete the chosen take", "Del")
        self.undo = add("&Undo delete", "Bring the last deleted take back", "Ctrl+Z")
        self.recall = add("Re&call its settings", "Set the panels as the chosen take had them")
        self.next_passage = add("&Next clipped passage", "Select the next clipped passage", "N")
        self.previous_passage = add(
            "&Previous clipped passage", "Select the previous clipped passage", "Shift+N"
        )
        self.worst_passage = add("&Worst passage", "Select the most clipped passage", "W")
        self.select_view = add("Select what is in &view", "Select what is in view", "Ctrl+A")
        self.deselect = add("Select n&othing", "Drop the selection", "Ctrl+Shift+A")

        self.zoom_in = add(
            "Zoom &in", "Zoom in on the selection or the playhead", "+", "=", "Ctrl++"
        )
        self.zoom_out = add("Zoom &out", "Zoom out", "-", "Ctrl+-")
        self.zoom_all = add("&Whole file", "Show the whole recording", "0", "Ctrl+0")
        self.scroll_back = add("&Earlier", "Move the view back", "Ctrl+Left")
        self.scroll_on = add("&Later", "Move the view on", "Ctrl+Right")
        self.spectrogram = add("&Spectrogram", "Show spectrograms in place of waveforms", "S")

        self.declip = add("&Declip", "Restore the clipped peaks", "Ctrl+R")
        self.preview = add("&Preview", "Repair and play the selection or worst passage", "Ctrl+P")
        self.compare = add(
            "Compare &variants", "Preview the three SPADE variants and Auto", "Ctrl+Shift+P"
        )
        self.cancel = add("&Cancel", "Stop the work that is under way", "Esc")
        self.save_settings = add("&Save settings…", "Save the settings for other recordings")
        self.load_settings = add("&Load settings…", "Load saved settings")

        self.play = add("&Play", "Play or pause", "Space")
        self.stop = add("&Stop", "Stop, and go back to the start", "Home")
        self.loop = add("&Loop", "Play the selection over and over", "L")
        self.match = add("&Match loudness", "Play all sounds equally loud, for a fair comparison")
        self.hear = {
            Hearing.ORIGINAL: add("&A  Original", "Hear the original", "A"),
            Hearing.TAKE: add("&B  Repair", "Hear the chosen take", "B"),
            Hearing.DIFFERENCE: add("&D  Difference", "Hear only what the take changed", "D"),
            Hearing.REFERENCE: add("&R  Reference", "Hear the clean reference", "R"),
        }
        self.choose_take = [add(f"Take &{n}", f"Choose take {n}", str(n)) for n in range(1, 10)]
        self.abx = add("AB&X test…", "Test whether you can hear a difference")
        self.rating = add("Blind ra&ting…", "Rate several takes without knowing which is which")
        self.help = add("&Keys and terms", "Show the keys, and what the terms mean", "F1")

        sources = QActionGroup(self)
        for action in self.hear.values():
            sources.addAction(action)
        for action in (*sources.actions(), self.loop, self.match, self.spectrogram):
            action.setCheckable(True)
        self.stop.setIcon(self._symbol(QStyle.StandardPixmap.SP_MediaStop))

    def _fill_menus(self) -> None:
        self.recent_menu = QMenu("Open &recent", self._window)
        self.device_menu = QMenu("&Output device", self._window)
        self.of_takes = [self.rename, self.delete, self.undo, self.recall]
        passages = [self.next_passage, self.previous_passage, self.worst_passage]
        menus = {
            "&File": [
                [self.open, self.recent_menu.menuAction(), self.demo, self.batch],
                [self.load_reference, self.clip],
                [self.save, self.quit],
            ],
            "&Edit": [self.of_takes, passages, [self.select_view, self.deselect]],
            "&View": [
                [self.zoom_in, self.zoom_out, self.zoom_all, self.scroll_back, self.scroll_on],
                [self.spectrogram],
            ],
            "&Repair": [
                [self.declip, self.preview, self.compare, self.cancel],
                [self.save_settings, self.load_settings],
            ],
            "&Listen": [
                [self.play, self.stop, self.loop, self.match, self.device_menu.menuAction()],
                [*self.hear.values(), *self.choose_take],
                [self.abx, self.rating],
            ],
            "&Help": [[self.help]],
        }
        for title, groups in menus.items():
            menu = self._window.menuBar().addMenu(title)
            menu.setToolTipsVisible(True)
            for group in groups:
                menu.addSeparator()
                menu.addActions(group)

    def _add(self, text: str, tip: str, *keys: str) -> QAction:
        action = QAction(text, self)
        action.setIconText(text.replace("&", ""))
        action.setShortcuts([QKeySequence(key) for key in keys])
        self.tips[action] = tip
        return action

    def _obstacles(self) -> dict[QAction, str]:
        """Why each action cannot be used now. It is empty or missing for one that can."""
        session, takes = self._session, self._session.takes
        saving = "Wait for the file to be saved." * (session.activity is Activity.SAVING)
        busy = "Wait for the work under way, or cancel it." * (
            session.activity is not Activity.IDLE
        )
        closed = "Open a recording first." * (session.document is None)
        clean = closed or "Nothing is clipped." * (session.levels.share == 0)
        gaps = session.document is not None and session.document.recording.missing is not None
        no_take = "Press Declip first." * (takes.chosen is None)
        alone = no_take * (session.reference is None)
        needs_document = [
            *(self.zoom_in, self.zoom_out, self.zoom_all, self.scroll_back, self.scroll_on),
            *(self.play, self.stop, self.loop, self.spectrogram, self.select_view),
            *(self.hear[Hearing.ORIGINAL], self.save_settings, self.load_settings),
        ]
        of_take = self.rename, self.delete, self.recall
        return {
            **dict.fromkeys(needs_document, closed),
            **dict.fromkeys((self.open, self.demo, self.recent_menu.menuAction()), saving),
            **dict.fromkeys((self.load_reference, self.clip), closed or busy),
            **dict.fromkeys((self.preview, self.compare), clean or busy),
            self.declip: clean * (not gaps) or busy,
            **dict.fromkeys((self.next_passage, self.previous_passage, self.worst_passage), clean),
            **dict.fromkeys(
                (*of_take, self.hear[Hearing.TAKE], self.hear[Hearing.DIFFERENCE]), no_take
            ),
            self.hear[Hearing.REFERENCE]: "Load one first." * (session.reference is None),
            self.save: no_take or busy,
            self.abx: alone or busy,
            self.rating: no_take or busy,
            self.cancel: "No work is under way." * (not busy),
            self.undo: "No take has been deleted." * (not takes.can_undo),
            self.deselect: "Nothing is selected." * (session.selection.span is None),
        }

    @Slot()
    def _refresh(self) -> None:
        obstacles = self._obstacles()
        self.recent_menu.menuAction().setEnabled(not obstacles[self.open])
        for action, tip in self.tips.items():
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            obstacle = obstacles.get(action, "")
            action.setEnabled(not obstacle)
            action.setToolTip(f"{tip}{f' ({key})' * bool(key)}. {obstacle}".rstrip())
        self.hear[self._monitor.hearing].setChecked(True)
        self.hear[Hearing.REFERENCE].setVisible(self._session.reference is not None)
        self.loop.setChecked(self._monitor.looping)
        self.match.setChecked(self._monitor.matching)
        for index, action in enumerate(self.choose_take):
            action.setVisible(index < len(self._session.takes.all))

        icons = QStyle.StandardPixmap
        playing = self._player.playing
        text, icon = ("Pause", icons.SP_MediaPause) if playing else ("Play", icons.SP_MediaPlay)
        if self.play.iconText() != text or self.play.icon().isNull():
            self.play.setText(f"&{text}")
            self.play.setIconText(text)
            self.play.setIcon(self._symbol(icon))

    def _symbol(self, which: QStyle.StandardPixmap) -> QIcon:
        """One of Qt's symbols in the colour of text. They are black, even in a dark theme."""
        pixmap = self._window.style().standardIcon(which).pixmap(32)
        with QPainter(pixmap) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
            painter.fillRect(pixmap.rect(), self._window.palette().buttonText())
        return QIcon(pixmap)
