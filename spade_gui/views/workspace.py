"""The layout of the window with a file open."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QScrollArea,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from spade_gui.actions import Actions
from spade_gui.model.memory import Memory
from spade_gui.model.session import Session
from spade_gui.model.spectrograms import Spectrograms
from spade_gui.playback.monitor import Monitor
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
    def __init__(
        self,
        session: Session,
        player: Player,
        monitor: Monitor,
        spectrograms: Spectrograms,
        actions: Actions,
    ) -> None:
        super().__init__()
        self._session = session
        self.notes = style.notice()
        self.waveforms = Waveforms(session, player, spectrograms)
        self.residuals = ResidualPlot(session)
        self.takes = TakesTable(session, actions)
        self.clipping = ClippingPanel(session)
        self.repair = RepairPanel()
        self.transport = Transport(session, player, monitor, actions)
        self.preview, self.compare, self.declip, self.save = map(
            style.button_for, (actions.preview, actions.compare, actions.declip, actions.save)
        )

        plots = QVBoxLayout()
        plots.addWidget(self.notes)
        plots.addWidget(self._plots(), 1)
        plots.addWidget(self.transport)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 0)
        layout.addLayout(plots, 1)
        layout.addLayout(self._side())
        session.opened.connect(self._show_notes)

    def keep(self, memory: Memory) -> None:
        for name, splitter in self._splitters.items():
            memory.keep_layout(name, splitter.saveState())

    def recall(self, memory: Memory) -> None:
        for name, splitter in self._splitters.items():
            splitter.restoreState(memory.layout(name))
        if (settings := memory.settings) is not None:
            self.repair.show_settings(settings)

    def _plots(self) -> QSplitter:
        below = QSplitter(childrenCollapsible=False)
        below.addWidget(self.residuals)
        below.addWidget(self.takes)
        below.setSizes([400, 560])
        plots = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        plots.addWidget(self.waveforms)
        plots.addWidget(below)
        plots.setSizes([720, 280])
        self._splitters = {"plots": plots, "below": below}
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
        # Unfolded parameters would otherwise open below the edge of a small window.
        bar = scroller.verticalScrollBar()
        bar.rangeChanged.connect(
            lambda: bar.setValue(self.repair.y() * self.repair.fold.isChecked())
        )
        scroller.setFixedWidth(_SIDE_WIDTH_IN_CHARACTERS * self.fontMetrics().averageCharWidth())

        font = self.declip.font()
        font.setBold(True)
        self.declip.setFont(font)
        buttons = QGridLayout()
        for index, button in enumerate((self.preview, self.compare, self.declip, self.save)):
            buttons.addWidget(button, *divmod(index, 2))
        for button in (self.declip, self.save):
            button.setMinimumHeight(36)
        side = QVBoxLayout()
        side.addWidget(scroller, 1)
        side.addLayout(buttons)
        return side

    @Slot()
    def _show_notes(self) -> None:
        if (document := self._session.document) is not None:
            self.notes.setText("\n".join(document.recording.notes))
            self.notes.setVisible(bool(document.recording.notes))
