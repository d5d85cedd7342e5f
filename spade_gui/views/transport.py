"""The bar with play, A/B and the position."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from spade_core.units import format_time
from spade_gui.actions import Actions
from spade_gui.model.session import Session
from spade_gui.playback.player import Player
from spade_gui.views import style


class Transport(QWidget):
    def __init__(self, session: Session, player: Player, actions: Actions) -> None:
        super().__init__()
        self._session, self._player = session, player
        self.clock = style.plain_label()
        self.problem = style.plain_label(wrap=True)

        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for group in ((actions.play, actions.stop), (actions.hear_original, actions.hear_take)):
            for action in group:
                button = QToolButton(toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
                button.setDefaultAction(action)
                button.setMinimumSize(84, 30)
                if action.isCheckable():
                    button.setStyleSheet(
                        "QToolButton:checked { background: palette(highlight);"
                        " color: palette(highlighted-text); border: none; border-radius: 3px }"
                    )
                layout.addWidget(button)
            layout.addSpacing(14)
        layout.addWidget(self.clock)
        layout.addSpacing(14)
        layout.addWidget(self.problem, 1)

        player.moved.connect(self._refresh)
        player.changed.connect(self._refresh)

    @Slot()
    def _refresh(self) -> None:
        if (document := self._session.document) is not None:
            recording = document.recording
            heard = format_time(self._player.position / recording.rate)
            self.clock.setText(f"{heard} / {format_time(recording.seconds)}")
        self.problem.setText(self._player.problem)
