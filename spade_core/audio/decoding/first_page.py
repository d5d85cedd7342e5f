"""FFmpeg may count an Ogg stream's first page from 0, although a broadcast is caught at any time.

The step to the second page would then pass for a gap. Where there is no second page, it also counts
Vorbis's first packet, which gives no sound, and cuts that much too much off the end.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO, TypeAlias

import av

from spade_core.audio.containers import change_skips, skips_of
from spade_core.audio.ogg import granule_position

_Packet: TypeAlias = "av.Packet[av.AudioStream]"
# Vorbis's times jitter by a part of a block, and the longest block has this many samples.
_JITTER = 8192


def with_first_page_dated(
    packets: Iterator[_Packet], file: BinaryIO, link_start: int
) -> Iterator[_Packet]:
    held: list[_Packet] = []
    for packet in packets:
        # A packet that runs on into the second page has the right time already.
        if held and (step := _miscount(held[-1], packet, file, link_start)):
            for early in held:
                early.pts = None if early.pts is None else early.pts + step
        held.append(packet)
        if packet.pos != held[0].pos:
            break
    # An empty packet ends the stream.
    if len(held) > 2 and not held[-1].size and held[0].stream.codec_context.name == "vorbis":
        _mend_the_only_page(held[:-1], granule_position(file, link_start + (held[0].pos or 0)))
    yield from held
    yield from packets


def _mend_the_only_page(page: list[_Packet], length: int) -> None:
    """PyAV 18 also has the sound start late, by that first packet."""
    late = (page[0].duration or 0) if page[0].pts == 0 else 0
    for packet in page:
        packet.pts = None if packet.pts is None else packet.pts - late
    if (skips := skips_of(page[-1])) is None:
        return
    # Versions differ on whether the last packet's duration is given before the cut, or after it.
    decoder = av.CodecContext.create("vorbis", "r")
    assert isinstance(decoder, av.AudioCodecContext)
    decoder.extradata = page[0].stream.codec_context.extradata
    with suppress(av.FFmpegError):
        frames = (frame for packet in page for frame in decoder.decode(av.Packet(bytes(packet))))
        spare = max(sum(frame.samples for frame in frames) - max(length, 0), 0)
        change_skips(page[-1], skips[0], spare)


def _miscount(last: _Packet, following: _Packet, file: BinaryIO, link_start: int) -> int:
    """The step between two packets, if the page's own time shows that nothing was lost there."""
    if following.pts is None or last.pts is None or last.pos is None:
        return 0
    end = last.pts + (last.duration or 0)
    step = following.pts - end
    if step <= _JITTER:
        return 0
    return step if granule_position(file, link_start + last.pos) > end + step / 2 else 0
