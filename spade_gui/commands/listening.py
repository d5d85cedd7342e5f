"""Choosing the output device, and starting blind tests."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from spade_gui.dialogs.abx import AbxDialog
from spade_gui.dialogs.blind import BlindDialog
from spade_gui.dialogs.messages import accepted
from spade_gui.dialogs.rating import RatingDialog
from spade_gui.model.memory import Memory
from spade_gui.model.session import Session
from spade_gui.playback.monitor import Monitor
from spade_gui.playback.player import Player


class ListeningCommands:
    def __init__(
        self,
        window: QWidget,
        session: Session,
        player: Player,
        monitor: Monitor,
        memory: Memory,
        source: Callable[[], Path],
    ) -> None:
        self._window, self._session, self._memory, self._source = window, session, memory, source
        self._player, self._monitor = player, monitor
        player.device = memory.device

    def list_devices(self, menu: QMenu) -> None:
        menu.clear()
        group = menu.findChild(QActionGroup) or QActionGroup(menu)
        chosen = self._player.device
        for name in dict.fromkeys(["", *self._player.devices, chosen]):
            text = name.replace("&", "&&") or "The system's default"
            action = group.addAction(menu.addAction(text, partial(self._use_device, name)))
            action.setCheckable(True)
            action.setChecked(name == chosen)

    def abx(self) -> None:
        self._run(AbxDialog)

    def rating(self) -> None:
        self._run(RatingDialog)

    def _use_device(self, name: str) -> None:
        self._memory.device = name
        self._player.use_device(name)

    def _run(self, kind: type[BlindDialog]) -> None:
        accepted(kind(self._window, self._session, self._player, self._monitor, self._source()))
        self._monitor.end_blind()
