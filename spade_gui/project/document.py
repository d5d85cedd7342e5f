"""An open recording. It is made in a job, and never changes."""

from dataclasses import dataclass
from threading import Event

from spade_core.audio.recording import Recording
from spade_core.detection.clipping import Clipping
from spade_core.detection.examination import Examination
from spade_core.detection.marking import find_clipping
from spade_core.detection.parts import examine
from spade_core.samples.patch import Patch
from spade_core.settings.overrides import Overrides
from spade_gui.project.histogram import Histogram
from spade_gui.project.marks import Marks
from spade_gui.project.outline import Outline
from spade_gui.project.passages import Passages
from spade_gui.project.sound import Sound


@dataclass(frozen=True, eq=False)
class Marking:
    """The clipping under some overrides, with all that the window shows of it."""

    overrides: Overrides
    clipping: Clipping
    summary: str
    passages: Passages
    marks: tuple[Marks, ...] = ()
    histogram: Histogram | None = None

    @classmethod
    def of(
        cls,
        recording: Recording,
        examination: Examination,
        overrides: Overrides,
        peak: float,
        cancel: Event | None,
    ) -> "Marking":
        rate = recording.rate
        clipping = find_clipping(recording.samples, overrides, cancel, examination, rate=rate)
        channels = zip(recording.samples.T, clipping.positions, strict=True)
        marks = tuple(Marks(channel, positions, cancel) for channel, positions in channels)
        histogram = Histogram(recording.samples, peak, cancel, clipping.positions)
        return cls(
            overrides, clipping, clipping.describe(), Passages(clipping, rate), marks, histogram
        )


@dataclass(frozen=True, eq=False)
class Document:
    """A recording, with all that the window needs to show it."""

    name: str
    recording: Recording
    sound: Sound
    examination: Examination
    detected: Marking
    outline: Outline
    histogram: Histogram

    @classmethod
    def of(cls, recording: Recording, cancel: Event | None = None, name: str = "") -> "Document":
        samples = recording.samples
        outline = Outline(samples, Patch(), cancel)
        examination = examine(samples, recording.rate, cancel)
        return cls(
            name or ("demo" if recording.path is None else recording.path.name),
            recording,
            Sound(samples),
            examination,
            Marking.of(recording, examination, Overrides(), outline.peak, cancel),
            outline,
            Histogram(samples, outline.peak, cancel),
        )

    def marking(self, overrides: Overrides, cancel: Event | None) -> Marking:
        if overrides == self.detected.overrides:
            return self.detected
        return Marking.of(self.recording, self.examination, overrides, self.outline.peak, cancel)

    @property
    def frames(self) -> int:
        return len(self.recording.samples)

    @property
    def channel_names(self) -> list[str]:
        count = self.recording.samples.shape[1]
        usual = {1: ["Mono"], 2: ["Left", "Right"]}
        return usual.get(count, [f"Channel {number}" for number in range(1, count + 1)])
