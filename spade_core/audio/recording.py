"""Audio as it came from a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from spade_core.audio.tracks import Source
from spade_core.basics.files import same_file
from spade_core.samples.arrays import Floats, Positions

FRONT_COVER = 3

# Each tag's values, under the name that Vorbis comments use for it, in lower case.
Tags = Mapping[str, tuple[str, ...]]


class Cover(NamedTuple):
    """A picture. `kind` is its type as ID3 and FLAC number them, and a `size` of 0 is unknown."""

    data: bytes
    mime: str
    kind: int = FRONT_COVER
    description: str = ""
    size: tuple[int, int, int] = (0, 0, 0)


class Chapter(NamedTuple):
    """Times are in seconds. With no `end`, it lasts until the next."""

    start: float
    title: str
    end: float | None = None
    url: str = ""


class RiffChunk(NamedTuple):
    name: bytes
    data: bytes


class NativeTags(NamedTuple):
    """Tags as their own `system` has them. No other system can hold the `untranslated` ones."""

    system: str = ""
    content: Any = None
    untranslated: tuple[str, ...] = ()


class Origin(NamedTuple):
    """How a file was coded, in FFmpeg's names. `alone` is False beside a picture or other sound."""

    container: str = "wav"
    codec: str = "pcm"
    bit_rate: int = 0
    alone: bool = True


@dataclass(frozen=True)
class Metadata:
    """All that a file holds besides its samples.

    `speakers` is the channel mask of WAV and FFmpeg, or 0. `chunks` are not interpreted, and only
    the container that they came from can hold them. `outdated` names the figures of the old level
    that were taken out, since no repair leaves them true.
    """

    tags: Tags = field(default_factory=dict)
    covers: tuple[Cover, ...] = ()
    speakers: int = 0
    chunks: tuple[RiffChunk, ...] = ()
    chapters: tuple[Chapter, ...] = ()
    ambisonic: bool = False
    native: NativeTags = field(default_factory=NativeTags)
    outdated: tuple[str, ...] = ()
    origin: Origin = field(default_factory=Origin)

    @property
    def is_tagged(self) -> bool:
        return bool(self.tags or self.covers or self.chapters or self.native.untranslated)

    def chunks_for(self, container: str) -> tuple[RiffChunk, ...]:
        return self.chunks if container == self.origin.container else ()

    def filled_from(self, other: "Metadata") -> "Metadata":
        """This, with whatever tags, pictures and chapters only `other` has."""
        native = self.native if self.native.system else other.native
        untranslated = dict.fromkeys(self.native.untranslated + other.native.untranslated)
        return replace(
            self,
            tags={**other.tags, **self.tags},
            covers=self.covers or other.covers,
            chapters=self.chapters or other.chapters,
            native=native._replace(untranslated=tuple(untranslated)),
            outdated=tuple(dict.fromkeys(self.outdated + other.outdated)),
        )

    def closed_chapters(self, seconds: float) -> list[tuple[Chapter, float]]:
        """Each chapter with its end, in a recording of this length."""
        starts = [chapter.start for chapter in self.chapters[1:]]
        return [
            (chapter, max(chapter.end or following, chapter.start))
            for chapter, following in zip(self.chapters, [*starts, seconds], strict=False)
        ]


@dataclass(frozen=True, eq=False)
class Recording:
    """Samples of shape (frames, channels), in a float type that holds the file's exactly.

    `bits` is the file's integer depth, or None for float and lossy files. `notes` tell the user
    what was odd about the file. `missing` has, for each channel, the frames that were NaN or
    infinite and now hold 0.
    """

    samples: Floats = field(repr=False)
    rate: int
    bits: int | None = None
    path: Path | None = None
    notes: tuple[str, ...] = ()
    metadata: Metadata = field(default_factory=Metadata, repr=False)
    missing: tuple[Positions, ...] | None = field(default=None, repr=False)
    source: Source = field(default_factory=Source, repr=False)

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    @property
    def codec(self) -> str:
        """FFmpeg's name for how the sound was coded."""
        return self.source.track.codec or self.metadata.origin.codec

    def noting(self, note: str) -> "Recording":
        return replace(self, notes=(*self.notes, f"{self.path} {note}"))

    def cut_short(self, promised_seconds: float) -> "Recording":
        """The same audio, with a note that its file should have held more."""
        return self.noting(
            f"ends after {self.seconds:.1f} s of the {promised_seconds:.1f} s that its "
            f"header promises. The {self.seconds:.1f} s were loaded."
        )

    def is_stored_at(self, path: Path) -> bool:
        """Whether `path` names the file that this came from, by any route or link."""
        return self.path is not None and same_file(self.path, path)
