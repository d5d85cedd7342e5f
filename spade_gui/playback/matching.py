"""Sounds made equally loud, so that the louder of two sounds does not win."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QObject

from spade_core.basics.units import from_db
from spade_core.samples.arrays import Span
from spade_gui.jobs import Runner
from spade_gui.project.measures import loudness
from spade_gui.project.sound import Sound


class LoudnessMatch(QObject):
    """Measures sounds in a job, and keeps the results while their span is the one asked for."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.runner = Runner(self)
        self._span: Span = (0, 0)
        self._measured: dict[Sound, float | None] = {}

    def measure(
        self, sounds: Sequence[Sound], span: Span, rate: float, then: Callable[[], object]
    ) -> None:
        known = self._measured if span == self._span else {}
        self._span, self._measured = span, {one: known[one] for one in sounds if one in known}
        missing = [sound for sound in sounds if sound not in self._measured]

        def accept(result: float | None) -> None:
            self._measured[missing[0]] = result
            self.measure(sounds, span, rate, then)

        if missing:
            # One job for each, so that a new take does not undo the work on the others.
            self.runner.start(lambda cancel, _: loudness(missing[0], span, rate, cancel), accept)
        else:
            self.runner.cancel()
            then()

    def forget(self) -> None:
        self.runner.cancel()
        self._measured = {}

    def gain(self, sound: Sound) -> float:
        """What makes `sound` as loud as the quietest one measured. It is never above 1."""
        own = self._measured.get(sound)
        if own is None:
            return 1.0
        return from_db(min(other for other in self._measured.values() if other is not None) - own)
