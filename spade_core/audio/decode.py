"""Read with PyAV: the sound of lossy formats, video and odd FLAC."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import av
from av.container import InputContainer

from spade_core.audio.containers import open_input, pictures_in, tag_text
from spade_core.audio.decoding.forms import conformed, holding
from spade_core.audio.decoding.pieces import Form, Piece, Pieces, read_only, seconds_in, track_of
from spade_core.audio.decoding.speakers import mask_of
from spade_core.audio.decoding.timing import Timing
from spade_core.audio.intake import Intake
from spade_core.audio.ogg import links_in
from spade_core.audio.recording import Metadata, Recording
from spade_core.audio.tracks import Source, Track, require_track
from spade_core.basics.errors import AudioFileError, NotAudioError
from spade_core.basics.units import counted

_MOST_PADDING = 4096


class _Outgrown(Exception):
    """The stream has changed to a form that the samples so far cannot hold."""

    def __init__(self, form: Form) -> None:
        self.form = form


def decode(file: BinaryIO, intake: Intake, track: int = 1) -> Recording:
    """A sound track of `file`, counted from 1, as floats with no clamp."""
    form = None
    links = [link.span for link in links_in(file)]
    while True:
        try:
            with open_input(file, None, links[0] if links else None) as container:
                stream = _chosen_stream(container, track, intake.path)
                pieces = Pieces(file, stream, links[1:])
                return _decode_stream(pieces, container, stream, intake, form)
        except _Outgrown as change:
            form = change.form
        except av.FFmpegError:
            raise NotAudioError(
                f"{intake.path} is not an audio file, or is too damaged to read. "
                "Choose a file such as WAV, FLAC, MP3 or M4A."
            ) from None


def _chosen_stream(container: InputContainer, track: int, path: Path) -> av.AudioStream:
    if not container.streams.audio:
        raise NotAudioError(f"{path} holds no sound. Choose an audio file.")
    require_track(path, track, len(container.streams.audio))
    stream = container.streams.audio[track - 1]
    if stream.codec_context is None:
        raise AudioFileError(
            f"{path} has its sound track {track} in a codec that cannot be decoded. "
            "Choose another track, or export the sound as WAV."
        )
    read_only(stream)
    return stream


def _decode_stream(
    pieces: Pieces,
    container: InputContainer,
    stream: av.AudioStream,
    intake: Intake,
    form: Form | None,
) -> Recording:
    kind, promised = container.format.name.split(",")[0], seconds_in(stream, stream.duration)
    zero, after = _zero(container, stream)
    timing = Timing(seconds_in(stream, 1), zero)
    placed = timing.placed(pieces)
    if (first := next(placed, None)) is None:
        return intake.finish(None)
    form, forms = form or first.form, set[Form]()
    expected = promised or (container.duration or 0) / av.time_base
    intake.begin(form.rate, len(form.speakers), round(expected * form.rate))
    frames = 0
    for part in conformed(_held_by(form, chain([first], placed), forms), form):
        frames += len(part)
        intake.add(part)

    spare = 0
    # Other containers estimate their length, so a difference there proves nothing.
    if promised and kind in ("flac", "mov"):
        end = timing.timeline.time_of(frames / form.rate)
        start = seconds_in(stream, stream.start_time) if kind == "mov" else 0
        spare = round((end - start - promised) * form.rate)
    recording = intake.finish(pieces.bits, frames - spare if 0 < spare < _MOST_PADDING else None)
    if -spare > _MOST_PADDING * (kind != "flac"):
        recording = recording.cut_short(recording.seconds - spare / form.rate)
    elif pieces.damaged and not timing.has_gaps:
        recording = recording.noting("has damaged parts, which were left out.")
    for note in chain(timing.notes(after), _changes(forms, form)):
        recording = recording.noting(note)
    source = Source(
        track_of(stream),
        tuple(_track(number, one) for number, one in enumerate(container.streams.audio, 1)),
        bool(pictures_in(container)),
        round(8 * pieces.coded_bytes / pieces.seconds),
        timing.timeline,
        pieces.dialogue_level,
    )
    return replace(recording, source=source, metadata=Metadata(speakers=mask_of(form.speakers)))


def _zero(container: InputContainer, stream: av.AudioStream) -> tuple[float | None, str]:
    """The time that the sound has to line up with, and what starts then."""
    if container.format.name == "flac":
        # A stream that was caught in the middle states no length, and has lost nothing.
        return (0 if stream.duration else None), "the start that its header gives"
    pictures = pictures_in(container)
    tracks = [one for one in container.streams.audio if one.index != stream.index]
    others: Sequence[av.stream.Stream] = pictures if pictures else tracks
    starts = [seconds_in(one, one.start_time) for one in others if one.start_time is not None]
    return min(starts, default=None), "the picture" if pictures else "the other tracks"


def _held_by(form: Form, pieces: Iterable[Piece], met: set[Form]) -> Iterator[Piece]:
    for piece in pieces:
        if piece.form not in met and holding(piece.form, form) != form:
            raise _Outgrown(holding(piece.form, form))
        met.add(piece.form)
        yield piece


def _changes(forms: set[Form], form: Form) -> Iterator[str]:
    changed = ["rate"] * (len({one.rate for one in forms}) > 1)
    changed += ["channels"] * (len({one.speakers for one in forms}) > 1)
    if changed:
        yield (
            f"changes its {' and '.join(changed)} midway, as joined files do. All of it was "
            f"loaded, as {counted(len(form.speakers), 'channel')} at {form.rate:,} Hz."
        )


def _track(number: int, stream: av.AudioStream) -> Track:
    tags = {tag_text(name).lower(): tag_text(text) for name, text in stream.metadata.items()}
    title, language = tags.get("title") or tags.get("name", ""), tags.get("language", "")
    codec = stream.codec_context
    coded = (codec.codec.canonical_name, codec.layout.nb_channels) if codec else ("", 0)
    return Track(number, *coded, title, "" if language == "und" else language)
