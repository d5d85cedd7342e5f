"""FFmpeg may count an Ogg stream's first page from 0, although a broadcast is caught at any time.

The step to the second page would then pass for a gap.
"""

from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

import av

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
    yield from held
    yield from packets


def _miscount(last: _Packet, following: _Packet, file: BinaryIO, link_start: int) -> int:
    """The step between two packets, if the page's own time shows that nothing was lost there."""
    if following.pts is None or last.pts is None or last.pos is None:
        return 0
    end = last.pts + (last.duration or 0)
    step = following.pts - end
    if step <= _JITTER:
        return 0
    return step if granule_position(file, link_start + last.pos) > end + step / 2 else 0
