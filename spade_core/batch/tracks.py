"""Find and repair the clipping in the several sound tracks of one file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

from spade_core.audio.read import read_audio
from spade_core.audio.recording import Recording
from spade_core.audio.tracks import Track
from spade_core.basics.errors import AudioFileError
from spade_core.batch.choice import Choice, damaged_samples, repair_chosen
from spade_core.detection.clipping import Clipping
from spade_core.detection.marking import find_clipping
from spade_core.pipeline.progress import Progress
from spade_core.pipeline.repair import Repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import Span
from spade_core.settings.overrides import Overrides
from spade_core.settings.parameters import Settings

FIRST_OF_SEVERAL = "has several sound tracks. The first was loaded."


@dataclass(frozen=True, eq=False)
class Examined:
    recording: Recording
    clipping: Clipping
    damaged: Damaged

    @classmethod
    def of(
        cls,
        recording: Recording,
        overrides: Overrides,
        cancel: Event | None = None,
        jobs: int | None = None,
    ) -> "Examined":
        samples, rate = recording.samples, recording.rate
        clipping = find_clipping(samples, overrides, cancel, rate=rate, jobs=jobs)
        return cls(recording, clipping, Damaged.of(recording, clipping, cancel=cancel))

    @property
    def track(self) -> Track:
        return self.recording.source.track

    def damage(self, choice: Choice | None = None, within: Span | None = None) -> int:
        """How many samples need repair, of those that are chosen and lie `within` a span."""
        first, last = within or (0, self.clipping.frames)
        spans = (choice or Choice()).spans(self.clipping.frames, self.recording.rate)
        overlaps = ((max(start, first), min(stop, last)) for start, stop in spans)
        return sum(damaged_samples(self.damaged, (a, b)) for a, b in overlaps if a < b)


def other_tracks(
    recording: Recording,
    overrides: Overrides,
    cancel: Event | None = None,
    note: Callable[[str], None] = lambda text: None,
    jobs: int | None = None,
) -> Iterator[Examined]:
    """The file's other tracks, read one by one. One that cannot be read gets a `note`.

    Levels that were set by hand are for `recording` alone: they would cut into a healthy track.
    """
    if (path := recording.path) is None:
        return
    automatic = Overrides(kind=overrides.kind, sensitivity=overrides.sensitivity)
    for track in recording.source.others:
        try:
            other = read_audio(path, cancel, track=track.number)
        except AudioFileError:
            note(
                f"{path} has a sound track {track.number} that cannot be read, so was not checked."
            )
        else:
            yield Examined.of(other, automatic, cancel, jobs)


def repair_tracks(
    tracks: Sequence[Examined],
    settings: Settings,
    choice: Choice,
    jobs: int | None = None,
    progress: Callable[[Progress], None] | None = None,
    cancel: Event | None = None,
) -> list[Repair]:
    """One repair for each, under one measure of progress."""

    def tell(done: int, state: Progress) -> None:
        if progress is not None:
            progress(replace(state, fraction=(done + state.fraction) / len(tracks)))

    return [
        repair_chosen(track.damaged, settings, choice, jobs, partial(tell, done), cancel)
        for done, track in enumerate(tracks)
    ]


def name_clipped(tracks: Sequence[Examined]) -> list[str]:
    """A sentence for each of the tracks that were passed over although they are clipped."""
    return [
        f"{one.track.describe()} is clipped: choose it with --track {one.track.number}."
        for one in tracks
        if one.damage()
    ]
