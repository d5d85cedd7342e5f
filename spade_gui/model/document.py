"""An open recording and its repairs. Both are made in a job, and never change."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event

from spade_core.audio.recording import Recording
from spade_core.detection.clipping import Clipping, Levels, mark_clipping
from spade_core.detection.levels import find_clipping
from spade_core.patch import Patch
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.report import Report
from spade_core.settings import Settings
from spade_gui.jobs import Tell
from spade_gui.model.histogram import Histogram
from spade_gui.model.outline import Outline


@dataclass(frozen=True, eq=False)
class Document:
    """A recording, with all that the window needs to show it."""

    recording: Recording
    detected: Clipping
    outline: Outline
    histogram: Histogram

    @classmethod
    def of(cls, recording: Recording, cancel: Event | None = None) -> "Document":
        samples = recording.samples
        outline = Outline(samples, Patch(), cancel)
        histogram = Histogram(samples, outline.peak, cancel)
        return cls(recording, find_clipping(samples, cancel=cancel), outline, histogram)

    @property
    def name(self) -> str:
        return "demo" if self.recording.path is None else self.recording.path.name

    @property
    def channel_names(self) -> list[str]:
        count = len(self.detected.channels)
        usual = {1: ["Mono"], 2: ["Left", "Right"]}
        return usual.get(count, [f"Channel {number}" for number in range(1, count + 1)])


@dataclass(frozen=True, eq=False)
class Take:
    """One repair of a document."""

    settings: Settings
    patch: Patch
    outline: Outline
    seconds: float
    report: Report

    @classmethod
    def of(
        cls,
        recording: Recording,
        levels: Sequence[Levels],
        settings: Settings,
        cancel: Event,
        tell: Tell,
    ) -> "Take":
        started = time.perf_counter()
        samples = recording.samples
        damaged = Damaged(samples, recording.rate, mark_clipping(samples, levels, cancel))
        patch, report = repair(damaged, settings, estimate=True, progress=tell, cancel=cancel)
        outline = Outline(samples, patch, cancel)
        return cls(settings, patch, outline, time.perf_counter() - started, report)
