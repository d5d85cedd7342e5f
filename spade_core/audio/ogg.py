"""Find the links of an Ogg file: the files that were joined to make it, or a broadcast's songs.

libsndfile reads only one link. FFmpeg gives up at a link of another rate, codec or layout.
"""

import io
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

# The first page of a stream (RFC 3533) is flagged so, has no time yet, and is page 0. Its serial
# number proves nothing, as joined files may share one.
_FIRST_PAGE = re.compile(rb"OggS\x00[\x02\x06]\x00{8}.{4}\x00{4}", re.DOTALL)
_HEADER_BYTES, _BLOCK_BYTES = 27, 1 << 20
_GRANULE_POSITION = slice(6, 14)


class Link(NamedTuple):
    """Its bytes in the file, and how many streams play side by side in it."""

    span: range
    streams: int


def links_in(file: BinaryIO) -> list[Link]:
    """There are none in a file that is not Ogg."""
    file.seek(0)
    if file.read(4) != b"OggS":
        return []
    streams: dict[int, int] = {}
    link, end_of_page = 0, 0
    for start in _first_pages(file):
        # The first pages of streams that play together come one after the other.
        link = link if start == end_of_page else start
        streams[link] = streams.get(link, 0) + 1
        end_of_page = _end_of_page(file, start)
    stops = [*streams, file.seek(0, io.SEEK_END)][1:]
    return [Link(range(at, stop), streams[at]) for at, stop in zip(streams, stops, strict=True)]


def granule_position(file: BinaryIO, page: int) -> int:
    """The time at which the page that starts at that byte ends, in its stream's own unit."""
    position = file.tell()
    file.seek(page)
    header = file.read(_HEADER_BYTES)
    file.seek(position)
    return int.from_bytes(header[_GRANULE_POSITION], "little", signed=True)


def _first_pages(file: BinaryIO) -> Iterator[int]:
    """They are searched for, since a link that was cut off breaks the run of pages."""
    for start in range(0, file.seek(0, io.SEEK_END), _BLOCK_BYTES):
        file.seek(start)
        for page in _FIRST_PAGE.finditer(file.read(_BLOCK_BYTES + _HEADER_BYTES)):
            if page.start() < _BLOCK_BYTES:
                yield start + page.start()


def _end_of_page(file: BinaryIO, start: int) -> int:
    file.seek(start + _HEADER_BYTES - 1)
    segments = int.from_bytes(file.read(1))
    return start + _HEADER_BYTES + segments + sum(file.read(segments))
