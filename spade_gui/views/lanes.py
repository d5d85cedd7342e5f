"""One channel's waveform, before or after the repair. The x axis is in frames."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGraphicsItem, QVBoxLayout, QWidget

from spade_gui.model.document import Document
from spade_gui.model.levels import SIGNS
from spade_gui.model.session import Session
from spade_gui.model.viewport import Viewport
from spade_gui.views import style
from spade_gui.views.level_line import LevelLine
from spade_gui.views.traces import Stretch, Trace

_ZOOM_PER_NOTCH = 1.5
_NOTCH = 120
_MARGIN = 1.15
_LEAST_HEIGHT = 56


class TimeBox(pg.ViewBox):
    """Turns the wheel and drags into moves of the shared viewport, and reports clicks."""

    clicked = Signal(float)

    def __init__(self, viewport: Viewport) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.disableAutoRange()
        self._viewport = viewport

    def stretch(self, start: float, stop: float) -> Stretch:
        """Show these frames, and return them laid over the screen's own pixels."""
        self.setXRange(start, stop)
        pixels = round(self.width() * self.getViewWidget().devicePixelRatioF())
        return Stretch(start, stop, self._viewport.frames, max(pixels, 2))

    def add_curve(self, colour: str) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=colour, skipFiniteCheck=True)
        # The playhead moves over the curves thirty times a second.
        curve.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.addItem(curve)
        return curve

    def add_playhead(self) -> pg.InfiniteLine:
        playhead = pg.InfiniteLine(pen=style.PLAYHEAD)
        playhead.setZValue(10)
        self.addItem(playhead)
        return playhead

    def frame_at(self, position: Any) -> float:
        return float(self.mapToView(position).x())

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        notches = event.delta() / _NOTCH
        sideways = event.orientation() == Qt.Orientation.Horizontal
        if sideways or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._viewport.pan(-notches * self._viewport.span / 8)
        else:
            self._viewport.zoom(_ZOOM_PER_NOTCH**notches, self.frame_at(event.pos()))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        self._viewport.pan(self.frame_at(event.lastPos()) - self.frame_at(event.pos()))

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.clicked.emit(self.frame_at(event.pos()))


class Lane(QWidget):
    """The axis, name and playhead that both kinds of lane have."""

    def __init__(self, session: Session, document: Document, channel: int, title: str) -> None:
        super().__init__()
        self._session, self._document, self._channel = session, document, channel
        name = document.channel_names[channel]
        self.canvas = style.canvas(f"{title}, {name}")
        self.box = TimeBox(session.viewport)
        self.playhead = self.box.add_playhead()
        amplitude = style.axis("left")
        amplitude.setStyle(maxTickLevel=0)
        amplitude.setTickDensity(1.6)
        amplitude.linkToView(self.box)
        self.canvas.addItem(amplitude)
        self.canvas.addItem(self.box)
        if len(document.channel_names) > 1:
            tag = pg.TextItem(name, style.INK, fill=f"{style.BACKGROUND}b0")
            tag.setParentItem(self.box)
        self.reach = document.histogram.reach
        self._dots: dict[pg.PlotCurveItem, pg.ScatterPlotItem] = {}
        self._build()

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 1)
        layout.addWidget(self.canvas)
        self.setMinimumHeight(_LEAST_HEIGHT)
        self.box.sigResized.connect(self.redraw)

    def redraw(self) -> None:
        viewport = self._session.viewport
        height = _MARGIN * self.reach
        self.box.setYRange(-height, height)
        self._draw(self.box.stretch(viewport.start, viewport.stop), height)

    def discard(self) -> None:
        """Take the plot down now, rather than whenever the garbage collector comes to it."""
        self.box.sigResized.disconnect(self.redraw)
        self.hide()
        self.canvas.close()
        self.deleteLater()

    def _build(self) -> None:
        raise NotImplementedError

    def _draw(self, stretch: Stretch, height: float) -> None:
        raise NotImplementedError

    def _add_dotted_curve(self, colour: str) -> pg.PlotCurveItem:
        curve = self.box.add_curve(colour)
        self._dots[curve] = pg.ScatterPlotItem(pen=None, brush=colour, size=5)
        self.box.addItem(self._dots[curve])
        return curve

    def _show(self, curve: pg.PlotCurveItem, trace: Trace, stretch: Stretch) -> None:
        curve.setData(**trace._asdict())
        dots = trace if stretch.has_dots else Trace()
        self._dots[curve].setData(x=dots.x, y=dots.y)


class BeforeLane(Lane):
    """The original, with its clipped runs marked and its levels to drag."""

    def _build(self) -> None:
        self.bands = self.box.add_curve(style.CLIPPED_BAND)
        self.wave = self._add_dotted_curve(style.WAVE)
        self.lines = {side: LevelLine(self._session.levels, side, self._channel) for side in SIGNS}
        for line in self.lines.values():
            self.box.addItem(line)
        self.flat_tops = self._add_dotted_curve(style.CLIPPED)

    def _draw(self, stretch: Stretch, height: float) -> None:
        outline = self._document.outline
        clipping = (self._session.levels.clipping or self._document.detected).channels[
            self._channel
        ]
        self.bands.setData(**stretch.bands(clipping.positions, height)._asdict())
        self._show(self.wave, stretch.wave(outline, self._channel), stretch)
        self._show(self.flat_tops, stretch.flat_tops(outline, self._channel, clipping), stretch)


class AfterLane(Lane):
    """The chosen take behind the original, so that only the restored peaks show its colour."""

    def _build(self) -> None:
        self.restored = self._add_dotted_curve(style.RESTORED)
        self.wave = self._add_dotted_curve(style.WAVE)
        self._hint = pg.TextItem("The repair appears here.", style.HINT, anchor=(0.5, 0.5))
        self._hint.setParentItem(self.box)

    def _draw(self, stretch: Stretch, height: float) -> None:
        take = self._session.take
        self._hint.setVisible(take is None)
        self._hint.setPos(self.box.rect().center())
        for curve, source in ((self.restored, take), (self.wave, take and self._document)):
            trace = Trace() if source is None else stretch.wave(source.outline, self._channel)
            self._show(curve, trace, stretch)
