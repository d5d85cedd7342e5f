"""The layout of the window with a file open."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QSplitter, QVBoxLayout, QWidget

from spade_gui.actions import Actions
from spade_gui.model.session import Session
from spade_gui.playback.player import Player
from spade_gui.views import style
from spade_gui.views.clipping_panel import ClippingPanel
from spade_gui.views.repair_panel import RepairPanel
from spade_gui.views.residual_plot import ResidualPlot
from spade_gui.views.takes_table import TakesTable
from spade_gui.views.transport import Transport
from spade_gui.views.waveforms import Waveforms

_SIDE_WIDTH_IN_CHARACTERS = 47


class Workspace(QWidget):
    def __init__(self, session: Session, player: Player, actions: Actions) -> None:
        super().__init__()
        self._session = session
        self.notes = style.plain_label(wrap=True)
        self.notes.setStyleSheet("background: #fff0b8; color: #3a3000; padding: 6px")
        self.waveforms = Waveforms(session, player)
        self.residuals = ResidualPlot(session)
        self.takes = TakesTable(session)
        self.clipping = ClippingPanel(session)
        self.repair = RepairPanel()
        self.transport = Transport(session, player, actions)
        self.declip, self.save = style.button_for(actions.declip), style.button_for(actions.save)

        plots = QVBoxLayout()
        plots.addWidget(self.notes)
        plots.addWidget(self._plots(), 1)
        plots.addWidget(self.transport)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 0)
        layout.addLayout(plots, 1)
        layout.addLayout(self._side())
        session.opened.connect(self._show_notes)

    def _plots(self) -> QSplitter:
        below = QSplitter(childrenCollapsible=False)
        below.addWidget(self.residuals)
        below.addWidget(self.takes)
        below.setSizes([520, 420])
        plots = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        plots.addWidget(self.waveforms)
        plots.addWidget(below)
        plots.setSizes([720, 280])
        return plots

    def _side(self) -> QVBoxLayout:
        panels = QWidget()
        column = QVBoxLayout(panels)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.clipping)
        column.addWidget(self.repair)
        column.addStretch()
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QFrame.Shape.NoFrame)
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setWidget(panels)
        scroller.setFixedWidth(_SIDE_WIDTH_IN_CHARACTERS * self.fontMetrics().averageCharWidth())

        font = self.declip.font()
        font.setBold(True)
        self.declip.setFont(font)
        buttons = QHBoxLayout()
        for button in (self.declip, self.save):
            button.setMinimumHeight(36)
            buttons.addWidget(button)
        side = QVBoxLayout()
        side.addWidget(scroller, 1)
        side.addLayout(buttons)
        return side

    @Slot()
    def _show_notes(self) -> None:
        if (document := self._session.document) is not None:
            self.notes.setText("\n".join(document.recording.notes))
            self.notes.setVisible(bool(document.recording.notes))
