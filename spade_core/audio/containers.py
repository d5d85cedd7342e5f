"""The one place that opens a file with PyAV, whose versions 18 and 19 take different arguments."""

import io
import struct
from collections.abc import Mapping
from typing import Any, BinaryIO, Final

import av
from av.container import InputContainer, OutputContainer

from spade_core.audio.tags.names import legacy_text

# A playlist names other files and addresses. Only the file that the user chose is opened.
_THIS_FILE_ONLY = {"protocol_whitelist": "none"}
# Version 19 always keeps the bytes of a tag that are not UTF-8 as surrogates. 18 has to be asked.
_KEEP_TAG_BYTES: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)
_SKIP_MARK: Final = "skip_samples"
_SKIPS = struct.Struct("<II")
# In the order of the bits of a channel mask.
SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905


class _Input:
    """A span of a file, whose seek fails as FFmpeg expects when a damaged header points outside."""

    def __init__(self, file: BinaryIO, span: range) -> None:
        self._file, self._span = file, span
        file.seek(span.start)

    def read(self, size: int, /) -> bytes:
        return self._file.read(min(size, max(self._span.stop - self._file.tell(), 0)))

    def tell(self) -> int:
        return self._file.tell() - self._span.start

    def seek(self, offset: int, whence: int) -> int:
        offset += {io.SEEK_SET: 0, io.SEEK_CUR: self.tell(), io.SEEK_END: len(self._span)}[whence]
        if offset < 0:
            return -1
        try:
            return self._file.seek(self._span.start + offset) - self._span.start
        except (OSError, ValueError, OverflowError):
            return -1


def open_input(
    file: BinaryIO, kind: str | None = None, span: range | None = None, /, **options: str
) -> InputContainer:
    """Without a `kind` of container, the content decides. `options` are its demuxer's.

    A `span` of the file's bytes is opened as if it were all of it.
    """
    source = _Input(file, span or range(file.seek(0, io.SEEK_END)))
    options |= _THIS_FILE_ONLY
    container: InputContainer = av.open(
        source, "r", kind, container_options=options, **_KEEP_TAG_BYTES
    )
    return container


def open_output(
    file: BinaryIO, kind: str, options: Mapping[str, str] | None = None
) -> OutputContainer:
    """`kind` is FFmpeg's name for the container, and `options` are its muxer's."""
    container: OutputContainer = av.open(
        file, "w", kind, container_options=dict(options or {}), **_KEEP_TAG_BYTES
    )
    return container


def pictures_in(container: InputContainer) -> list[av.VideoStream]:
    """The moving pictures: neither cover art nor the stills of chapters."""
    stills = av.stream.Disposition.attached_pic | av.stream.Disposition.timed_thumbnails
    return [stream for stream in container.streams.video if not stream.disposition & stills]


def skips_of(packet: "av.Packet[av.AudioStream]") -> tuple[int, int] | None:
    """How many samples a decoder is to leave out at its start and at its end, if it is marked."""
    if not packet.has_sidedata(_SKIP_MARK):
        return None
    return _SKIPS.unpack_from(bytes(packet.get_sidedata(_SKIP_MARK)))


def change_skips(packet: "av.Packet[av.AudioStream]", at_start: int, at_end: int) -> None:
    """The packet must be marked already."""
    mark = packet.get_sidedata(_SKIP_MARK)
    mark.update(_SKIPS.pack(at_start, at_end) + bytes(mark)[_SKIPS.size :])
    packet.set_sidedata(mark)


def marking_delay(packet: "av.Packet[av.AudioStream]") -> "av.Packet[av.AudioStream]":
    """An MP3 encoder's packet, with all of the delay that is left in its mark of what to skip.

    Version 19 spreads a delay that is longer than a packet over several, as at 24 kHz and below.
    The MP3 muxer reads only the first, and the sound would come 529 samples late.
    """
    if packet.pts is not None and packet.pts < 0 and (skips := skips_of(packet)):
        change_skips(packet, -packet.pts, skips[1])
    return packet


def tag_text(tag: str) -> str:
    """A name or value from PyAV as text. What is not UTF-8 is taken for Windows' Latin-1."""
    return legacy_text(tag.encode("utf-8", "surrogateescape"))
