"""The chunks of a WAV file, which libsndfile neither hands over nor mends."""

import io
import re
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from spade_core.audio.chunks import Allowance
from spade_core.audio.recording import RiffChunk

PCM, FLOAT, A_LAW, MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_AMBISONIC_GUID_TAIL = bytes.fromhex("00002107d3118644c8c1ca000000")
_IN_DS64 = 0xFFFFFFFF
LARGEST_RIFF = _IN_DS64 - 1
# These describe the samples or the file's layout, and would be wrong after a repair.
_NOT_CARRIED = {
    b"fmt ",
    b"ds64",
    b"fact",
    b"JUNK",
    b"junk",
    b"PAD ",
    b"FLLR",
    b"PEAK",
    b"levl",
    b"ovwf",
    b"MD5 ",
}
# A few stray bytes after the samples are a writer's padding, not lost sound.
_LEAST_SURPLUS = 1 << 12
_CHUNK_NAME = re.compile(rb"[A-Za-z_][ -~]{3}")


@dataclass(frozen=True)
class Wave:
    """`size` is the bytes of samples that are really there, and `claimed` the header's word."""

    encoding: int
    channels: int
    rate: int
    frame_bytes: int
    speakers: int
    offset: int
    size: int
    claimed: int
    chunks: tuple[RiffChunk, ...]
    ambisonic: bool


def parse(file: BinaryIO, path: Path | None = None) -> Wave | None:
    """None for any file that is not a WAV with a format and samples. A refusal names `path`."""
    end = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    found: list[RiffChunk] = []
    at, allowance = 12, Allowance(path)
    data: tuple[int, int, int] | None = None
    while (header := _header_at(file, at)) is not None:
        name, size = header
        at += 8
        if name == b"data" and data is None:
            ds64 = dict(found).get(b"ds64", b"")
            claimed = int.from_bytes(ds64[8:16], "little") if ds64 and size == _IN_DS64 else size
            size = _true_size(file, at, claimed, end)
            data = at, size, claimed
        elif at + size > end:
            break
        else:
            wanted = name in (b"fmt ", b"ds64") or name not in _NOT_CARRIED | {b"data"}
            allowance.spend(size * wanted)
            file.seek(at)
            found.append(RiffChunk(name, file.read(size * wanted)))
        at += size
        # An odd chunk is padded, except by some writers.
        at += size % 2 and _header_at(file, at) is None
    form = dict(found).get(b"fmt ", b"")
    if data is None or len(form) < 16:
        return None
    encoding, channels, rate, _, frame_bytes = struct.unpack_from("<HHIIH", form)
    speakers = 0
    if encoding == _EXTENSIBLE and len(form) >= 26:
        speakers, encoding = struct.unpack_from("<IH", form, 20)
    carried = tuple(chunk for chunk in found if chunk.name not in _NOT_CARRIED | {b"data"})
    ambisonic = form[26:40] == _AMBISONIC_GUID_TAIL
    return Wave(encoding, channels, rate, frame_bytes, speakers, *data, carried, ambisonic)


def _header_at(file: BinaryIO, at: int) -> tuple[bytes, int] | None:
    file.seek(at)
    header = file.read(8)
    if len(header) < 8 or not _CHUNK_NAME.match(header):
        return None
    return header[:4], int.from_bytes(header[4:], "little")


def _true_size(file: BinaryIO, start: int, claimed: int, end: int) -> int:
    """A recorder that lost power leaves a size that is zero, stale or too large."""
    stop = start + claimed
    if stop >= end:
        return end - start
    for at in {stop, stop + claimed % 2}:
        header = _header_at(file, at)
        file.seek(at)
        # Taggers also append bare ID3 tags. A known chunk counts even where it is cut off.
        known = file.read(4).startswith((b"ID3", b"TAG", b"LIST", b"iXML", b"bext", b"id3 "))
        if known or (header is not None and at + 8 + header[1] <= end):
            return claimed
    return claimed if claimed and end - stop < _LEAST_SURPLUS else end - start


def format_chunk(
    encoding: int, channels: int, rate: int, bits: int, speakers: int, ambisonic: bool
) -> RiffChunk:
    frame_bytes = channels * bits // 8
    extensible = ambisonic or channels > 2 or speakers not in (0, 4 if channels == 1 else 3)
    tag = _EXTENSIBLE if extensible else encoding
    form = struct.pack("<HHIIHH", tag, channels, rate, rate * frame_bytes, frame_bytes, bits)
    if extensible:
        form += struct.pack("<HHIH", 22, bits, speakers, encoding)
        form += _AMBISONIC_GUID_TAIL if ambisonic else _GUID_TAIL
    elif encoding != PCM:
        form += bytes(2)
    return RiffChunk(b"fmt ", form)


def header(
    encoding: int,
    channels: int,
    rate: int,
    bits: int,
    speakers: int,
    frames: int,
    chunks: Sequence[RiffChunk],
    ambisonic: bool = False,
) -> bytes:
    """All of a WAV file up to its samples: RF64 where it would pass 4 GB."""
    frame_bytes = channels * bits // 8
    own = [format_chunk(encoding, channels, rate, bits, speakers, ambisonic)]
    if encoding != PCM:
        own.append(RiffChunk(b"fact", struct.pack("<I", min(frames, _IN_DS64))))
    body, size = pack([*own, *chunks]), frames * frame_bytes
    total = 4 + len(body) + 8 + size + size % 2
    if total <= LARGEST_RIFF:
        return (
            b"RIFF" + struct.pack("<I", total) + b"WAVE" + body + b"data" + struct.pack("<I", size)
        )
    # libsndfile misses the padding of an odd chunk in RF64, so it is counted in.
    body = pack(RiffChunk(name, data + bytes(len(data) % 2)) for name, data in [*own, *chunks])
    ds64 = pack([RiffChunk(b"ds64", struct.pack("<QQQI", total + 36, size, frames, 0))])
    unknown = struct.pack("<I", _IN_DS64)
    return b"RF64" + unknown + b"WAVE" + ds64 + body + b"data" + unknown


def pack(chunks: Iterable[RiffChunk]) -> bytes:
    return b"".join(
        name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2) for name, data in chunks
    )
