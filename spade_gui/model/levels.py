"""The clipping levels in use: the detected ones, until the user moves them."""

from threading import Event
from typing import Literal

from PySide6.QtCore import QObject, Signal

from spade_core.detection.clipping import Clipping, Levels, mark_clipping
from spade_core.units import format_share
from spade_gui.jobs import Runner, Tell
from spade_gui.model.document import Document

Side = Literal["upper", "lower"]
SIGNS: dict[Side, int] = {"upper": 1, "lower": -1}

# A level keeps to its own side of zero, by this share of the peak.
_NEAREST_TO_ZERO = 1e-3


class LevelModel(QObject):
    """`levels` change at once; `clipping`, their exact count, follows from a job."""

    changed = Signal()
    marked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.levels: tuple[Levels, ...] = ()
        self.clipping: Clipping | None = None
        # The channel that the panel shows and edits, or None for all together.
        self.channel: int | None = None
        self.runner = Runner(self)
        self._description = ""
        self._document: Document

    def load(self, document: Document) -> None:
        self._document = document
        self.channel = None
        self.reset()

    def reset(self) -> None:
        """Go back to the detected levels."""
        self._use(self._document.detected.levels)

    @property
    def as_detected(self) -> bool:
        return self.levels == self._document.detected.levels

    @property
    def channels(self) -> list[int]:
        return list(range(len(self.levels))) if self.channel is None else [self.channel]

    @property
    def share(self) -> float:
        if self.clipping is not None and self.clipping.levels == self.levels:
            return self.clipping.share
        return self._document.histogram.share(self.levels)

    def describe(self) -> str:
        if self.runner.running:
            return f"{format_share(self.share)} of samples reach these levels."
        return self._description

    def choose_channel(self, channel: int | None) -> None:
        self.channel = channel
        self.changed.emit()

    def level(self, side: Side, channels: list[int]) -> float | None:
        """The level nearest to zero that one of `channels` has on this side."""
        levels = (getattr(self.levels[channel], side) for channel in channels)
        return min((level for level in levels if level is not None), key=abs, default=None)

    def extreme(self, side: Side, channels: list[int]) -> float:
        """The sample furthest out on this side: where the line of an absent level rests."""
        outline = self._document.outline
        heights = (outline.highest if side == "upper" else -outline.lowest)[channels]
        return SIGNS[side] * max(float(heights.max()), self._least_height)

    def move(self, side: Side, level: float | None, lane: int | None = None) -> None:
        """Set a level in the channels being edited. A drag in a lane edits that lane's channel."""
        if lane is not None and self.channel is not None:
            self.channel = lane
        levels = list(self.levels)
        for channel in self.channels:
            placed = None
            if level is not None:
                height = max(SIGNS[side] * level, self._least_height)
                if height <= abs(self.extreme(side, [channel])):
                    placed = SIGNS[side] * height
            levels[channel] = levels[channel]._replace(**{side: placed})
        self._use(tuple(levels))

    @property
    def _least_height(self) -> float:
        return _NEAREST_TO_ZERO * self._document.histogram.reach

    def _use(self, levels: tuple[Levels, ...]) -> None:
        self.levels = levels
        document, as_detected = self._document, self.as_detected
        if as_detected:
            self.runner.cancel()
            self._accept((document.detected, document.detected.describe()))
            return

        def mark(cancel: Event, _: Tell) -> tuple[Clipping, str]:
            clipping = mark_clipping(document.recording.samples, levels, cancel)
            reached = clipping.clipped_samples
            return clipping, clipping.describe() if reached else "No sample reaches these levels."

        self.runner.start(mark, self._accept)
        self.changed.emit()

    def _accept(self, result: tuple[Clipping, str]) -> None:
        self.clipping, self._description = result
        self.marked.emit()
        self.changed.emit()
