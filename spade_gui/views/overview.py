"""The whole recording in one strip, with its clipped passages and the part in view."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Slot
from PySide6.QtWidgets import QVBoxLayout, QWidget

from spade_gui.model.session import Session
from spade_gui.views import style
from spade_gui.views.time_box import TimeBox

_HEIGHT = 40


class _OverviewBox(TimeBox):
    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        self._viewport.centre_on(self.frame_at(event.pos()))


class Overview(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.box = _OverviewBox(session)
        self._wave = self.box.add_curve(style.FAINT)
        self._marks = self.box.add_curve(style.CLIPPED)
        self._in_view = pg.LinearRegionItem(movable=False, pen=style.INK, brush="#ffffff22")
        self.box.addItem(self._in_view)

        canvas = style.canvas("Overview of the whole recording")
        canvas.setToolTip("The whole recording. Click or drag to move the view.")
        canvas.ci.setContentsMargins(style.AXIS_WIDTH, 2, 0, 2)
        canvas.addItem(self.box)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 2)
        layout.addWidget(canvas)
        self.setFixedHeight(_HEIGHT)

        self.box.clicked.connect(session.viewport.centre_on)
        self.box.sigResized.connect(self._redraw)
        session.opened.connect(self._redraw)
        session.levels.marked.connect(self._redraw)
        session.viewport.changed.connect(self._frame_view)

    @Slot()
    def _redraw(self) -> None:
        if (document := self._session.document) is None:
            return
        clipping = self._session.levels.marking.clipping
        height = document.histogram.reach
        self.box.setYRange(-height, 1.4 * height)
        stretch = self.box.stretch(0, clipping.frames)
        loudest = int(np.argmax(document.outline.highest - document.outline.lowest))
        self._wave.setData(**stretch.wave(document.outline, loudest)._asdict())
        marks = [stretch.bands(channel.positions, 0.15 * height) for channel in clipping.channels]
        self._marks.setData(
            x=np.concatenate([mark.x for mark in marks]),
            y=np.concatenate([mark.y for mark in marks]) + 1.25 * height,
            connect="pairs",
        )
        self._frame_view()

    @Slot()
    def _frame_view(self) -> None:
        self._in_view.setRegion((self._session.viewport.start, self._session.viewport.stop))
