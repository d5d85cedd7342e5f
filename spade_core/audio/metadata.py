"""Read all that any file holds besides its samples: with mutagen where it can, or else FFmpeg."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import av

from spade_core.audio import riff
from spade_core.audio.chunks import is_id3, layout_of
from spade_core.audio.containers import SPEAKERS, open_input, tag_text
from spade_core.audio.ogg import links_in
from spade_core.audio.recording import FRONT_COVER, Chapter, Cover, Metadata, NativeTags, Origin
from spade_core.audio.tags import ape, id3, info, mp4, vorbis
from spade_core.audio.tags.broadcast import without_loudness
from spade_core.audio.tags.names import gathered, mime_of
from spade_core.audio.wav import wav_metadata

# By FFmpeg's name for the container. Where two systems have the same tag, the first counts.
_READERS = {
    "mp3": (id3.read, ape.read),
    "aac": (id3.read, ape.read),
    "flac": (vorbis.read, id3.read),
    "ogg": (vorbis.read,),
    "mov": (mp4.read,),
    "wv": (ape.read, id3.read),
    "ape": (ape.read, id3.read),
    "tta": (id3.read, ape.read),
}
# By its first bytes, a file that libsndfile has read although FFmpeg refuses it.
_UNPROBED = {
    b"OggS": Origin("ogg", "vorbis"),
    b"fLaC": Origin("flac", "flac"),
    b"FORM": Origin("aiff", "pcm"),
    b"caff": Origin("caf", "pcm"),
}
# What a camera or a phone writes into an MP4 outside its iTunes tags.
_CAMERA_TAGS = (*mp4.HEADER_TAGS, "location", "com.")
_CHAPTER_PICTURES = av.stream.Disposition.timed_thumbnails


def read_metadata(file: BinaryIO, path: Path | None = None) -> Metadata:
    """A file past the limits on chunks is refused as `path`."""
    if (wave := riff.parse(file, path)) is not None:
        return wav_metadata(wave)
    layout = layout_of(file)
    chunks, outdated = without_loudness(layout.read(file, path) if layout else ())
    probed, own = _probed(file), Metadata(chunks=chunks, outdated=outdated)
    for chunk in filter(is_id3, chunks):
        own = own.filled_from(id3.parse(chunk.data))
    own = own.filled_from(info.read(chunks))
    speakers, trusted = probed.speakers, True
    for reader in _READERS.get(probed.origin.container, ()):
        try:
            found = reader(file)
        except Exception:  # mutagen meets damage with errors of many kinds. FFmpeg is more lenient.
            trusted = False
            continue
        own = replace(own.filled_from(found), chunks=own.chunks + found.chunks)
    if trusted and probed.origin.container == "flac" and vorbis.has_separate_tracks(file):
        speakers = 0
    if trusted and own.is_tagged:
        # FFmpeg has the same tags under other names, with their values joined.
        tags = {name: text for name, text in probed.tags.items() if name.startswith(_CAMERA_TAGS)}
        probed = replace(probed, tags=tags)
    return replace(own.filled_from(probed), speakers=speakers, origin=probed.origin)


def _probed(file: BinaryIO) -> Metadata:
    """What FFmpeg finds, or just the kind of file where it cannot look."""
    first = next((link.span for link in links_in(file)), None)
    with suppress(av.FFmpegError, IndexError), open_input(file, None, first) as container:
        audio, kind = container.streams.audio[0], container.format.name.split(",")[0]
        # Ogg keeps its tags with the stream.
        tags = container.metadata | (audio.metadata if kind == "ogg" else {})
        codec = audio.codec_context
        names = [channel.name for channel in codec.layout.channels] if codec else []
        known = all(name in SPEAKERS for name in names)
        covers = _covers(container)
        alone = len(container.streams.audio) + len(container.streams.video) - len(covers) == 1
        stills = any(one.disposition & _CHAPTER_PICTURES for one in container.streams.video)
        coded = (codec.codec.canonical_name, codec.bit_rate or 0) if codec else ("", 0)
        return replace(
            gathered((tag_text(name), tag_text(text)) for name, text in tags.items()),
            covers=covers,
            chapters=_chapters(container),
            native=NativeTags(untranslated=("the chapters' pictures",) * stills),
            speakers=sum(1 << SPEAKERS.index(name) for name in set(names)) if known else 0,
            origin=Origin(kind, *coded, alone),
        )
    file.seek(0)
    return Metadata(origin=_UNPROBED.get(file.read(4), Origin("", "")))


def _chapters(container: av.container.InputContainer) -> tuple[Chapter, ...]:
    return tuple(
        Chapter(
            float(chapter["start"] * unit),
            tag_text(chapter["metadata"].get("title", "")),
            float(chapter["end"] * unit),
        )
        for chapter in container.chapters()
        if (unit := chapter["time_base"])
    )


def _covers(container: av.container.InputContainer) -> tuple[Cover, ...]:
    pictures = [
        stream
        for stream in container.streams.video
        if stream.disposition & av.stream.Disposition.attached_pic
    ]
    # Each picture is one packet, and they all come first.
    packets = (bytes(one) for _, one in zip(pictures, container.demux(pictures), strict=False))
    return tuple(
        Cover(data, mime_of(data), 0 if number else FRONT_COVER)
        for number, data in enumerate(packets)
    )
