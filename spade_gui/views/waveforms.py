"""The overview, the lanes before and after, and the ruler, all on one viewport."""

from PySide6.QtCore import Qt, Slot
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from spade_gui.model.session import Session
from spade_gui.playback.player import Player
from spade_gui.views import style
from spade_gui.views.lanes import AfterLane, BeforeLane, Lane
from spade_gui.views.overview import Overview
from spade_gui.views.time_axis import TimeRuler

# With a shorter view, turning the page would be a flicker.
_SHORTEST_FOLLOWED_SECONDS = 0.5


class Waveforms(QScrollArea):
    """Scrolls where there are more lanes than fit."""

    def __init__(self, session: Session, player: Player) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._session, self._player = session, player
        self.before: list[BeforeLane] = []
        self.after: list[AfterLane] = []
        self._overview = Overview(session)
        self._ruler = TimeRuler()
        self._before_layout, self._after_layout = QVBoxLayout(), QVBoxLayout()
        self._last_position = 0

        content = QWidget()
        layout = QVBoxLayout(content)
        layout.setSpacing(0)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._overview)
        layout.addWidget(
            style.heading(
                ("<b>Before</b>", style.INK),
                ("■ clipped", style.CLIPPED),
                ("- - level, to drag", style.LEVEL),
                ("Wheel to zoom, drag to move, click to seek", style.HINT),
            )
        )
        layout.addLayout(self._before_layout, 1)
        layout.addWidget(
            style.heading(("<b>After</b>", style.INK), ("■ restored peaks", style.RESTORED))
        )
        layout.addLayout(self._after_layout, 1)
        layout.addWidget(self._ruler.widget)
        self.setWidget(content)

        session.opened.connect(self._make_lanes)
        session.takes_changed.connect(self._redraw)
        session.viewport.changed.connect(self._redraw)
        session.levels.marked.connect(self._redraw_before)
        session.levels.changed.connect(self._place_levels)
        player.moved.connect(self._move_playhead)

    @property
    def _lanes(self) -> list[Lane]:
        return [*self.before, *self.after]

    @Slot()
    def _make_lanes(self) -> None:
        session, document = self._session, self._session.document
        if document is None:
            return
        for lane in self._lanes:
            lane.discard()
        channels = range(len(document.channel_names))
        self.before = [BeforeLane(session, document, channel, "Before") for channel in channels]
        self.after = [AfterLane(session, document, channel, "After") for channel in channels]
        for layout, lanes in ((self._before_layout, self.before), (self._after_layout, self.after)):
            for lane in lanes:
                layout.addWidget(lane, 1)
                lane.box.clicked.connect(self._player.seek)

    @Slot()
    def _redraw(self) -> None:
        document, take, viewport = (
            self._session.document,
            self._session.take,
            self._session.viewport,
        )
        if document is None:
            return
        # One high peak elsewhere in the file must not flatten what is in view.
        restored = 0 if take is None else take.outline.peak_between(viewport.start, viewport.stop)
        for lane in self._lanes:
            lane.reach = max(document.histogram.reach, restored)
            lane.redraw()
        rate = document.recording.rate
        self._ruler.show_seconds(viewport.start / rate, viewport.stop / rate)

    @Slot()
    def _redraw_before(self) -> None:
        for lane in self.before:
            lane.redraw()

    @Slot()
    def _place_levels(self) -> None:
        for lane in self.before:
            for line in lane.lines.values():
                line.refresh()

    @Slot()
    def _move_playhead(self) -> None:
        position, viewport = self._player.position, self._session.viewport
        self._overview.playhead.setValue(position)
        for lane in self._lanes:
            lane.playhead.setValue(position)
        document = self._session.document
        ran_out_of_view = self._player.playing and self._last_position <= viewport.stop < position
        self._last_position = position
        if (
            ran_out_of_view
            and document is not None
            and viewport.span >= _SHORTEST_FOLLOWED_SECONDS * document.recording.rate
        ):
            viewport.show(position, viewport.span)
