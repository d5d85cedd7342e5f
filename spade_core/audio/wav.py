"""Read and write WAV and write Wave64, with the chunks that sound for picture depends on."""

from collections.abc import Iterable
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from spade_core.audio import riff
from spade_core.audio.chunks import W64, is_id3, w64_name
from spade_core.audio.intake import Intake
from spade_core.audio.recording import Metadata, Origin, Recording, RiffChunk
from spade_core.audio.tags import info
from spade_core.audio.tags.broadcast import without_loudness
from spade_core.basics.files import start_storing
from spade_core.samples.arrays import CHUNK_FRAMES, Floats

# Programs that write to a pipe cannot know the size, and give one near the largest instead.
_PLACEHOLDER_SIZES = range(0x7FFF0000, 1 << 32)
_PARTS_AT_ONCE = 8
_CODECS = {riff.PCM: "pcm", riff.FLOAT: "pcm", riff.A_LAW: "pcm_alaw", riff.MU_LAW: "pcm_mulaw"}


def read_wav(file: BinaryIO, wave: riff.Wave, intake: Intake) -> Recording | None:
    """Plain integer and float samples, or None for any other encoding."""
    intake.begin(wave.rate, wave.channels, wave.size // max(wave.frame_bytes, 1))
    width, rest = divmod(wave.frame_bytes, wave.channels)
    if rest or width not in {riff.PCM: (1, 2, 3, 4), riff.FLOAT: (4, 8)}.get(wave.encoding, ()):
        return None
    frames = wave.size // wave.frame_bytes
    intake.require_length(frames)
    file.seek(wave.offset)
    for start in range(0, frames, CHUNK_FRAMES):
        raw = file.read(min(CHUNK_FRAMES, frames - start) * wave.frame_bytes)
        intake.add(_decoded(raw, wave.encoding, width).reshape(-1, wave.channels))
    return intake.finish(8 * width if wave.encoding == riff.PCM else None)


def with_wav_details(recording: Recording, wave: riff.Wave) -> Recording:
    """Add what the header holds, and say where it was wrong about the length."""
    recording = replace(recording, metadata=wav_metadata(wave))
    if wave.claimed > wave.size and wave.claimed not in _PLACEHOLDER_SIZES:
        return recording.cut_short(recording.seconds * wave.claimed / max(wave.size, 1))
    if wave.claimed != wave.size:
        return recording.noting(
            "has a header that was never finished, as after a loss of power. All the "
            f"{recording.seconds:.1f} s that it holds were loaded."
        )
    return recording


def wav_metadata(wave: riff.Wave) -> Metadata:
    chunks, outdated = without_loudness(wave.chunks)
    metadata = Metadata(
        speakers=wave.speakers,
        chunks=chunks,
        ambisonic=wave.ambisonic,
        outdated=outdated,
        origin=Origin("wav", _CODECS.get(wave.encoding, "compressed sound")),
    )
    if (tag := next(filter(is_id3, chunks), None)) is not None:
        from spade_core.audio.tags import id3  # A plain WAV does without mutagen.

        metadata = metadata.filled_from(id3.parse(tag.data))
    return metadata.filled_from(info.read(chunks))


def _decoded(raw: bytes, encoding: int, width: int) -> Floats:
    if encoding == riff.FLOAT:
        return np.frombuffer(raw, f"<f{width}")
    if width == 1:
        return np.frombuffer(raw, np.uint8) / np.float32(128) - 1
    if width == 3:
        # Each sample as the top of a 32-bit word, whose lowest byte is its neighbour's.
        words = np.ndarray(len(raw) // 3, "<i4", b"\0" + raw, strides=(3,))
        whole = words >> 8
    else:
        whole = np.frombuffer(raw, f"<i{width}")
    # In one pass: fresh memory costs more than the arithmetic.
    return np.asarray(np.multiply(whole, 2.0 ** (1 - 8 * width), dtype="f4" if width < 4 else "f8"))


def write_wav(
    file: BinaryIO, parts: Iterable[Floats], recording: Recording, bits: int | None
) -> None:
    """Write `parts`, which lie on the grid of `bits`."""
    form, frames = _form(recording, bits), len(recording.samples)
    file.write(riff.header(*form, frames, _chunks_for(recording), recording.metadata.ambisonic))
    _write_samples(file, parts, recording, bits)
    file.write(bytes(file.tell() % 2))


def write_w64(
    file: BinaryIO, parts: Iterable[Floats], recording: Recording, bits: int | None
) -> None:
    """FFmpeg's own muxer counts the padding as samples, so that the sound grows."""
    form = riff.format_chunk(*_form(recording, bits), recording.metadata.ambisonic)
    chunks = [RiffChunk(w64_name(form.name), form.data), *recording.metadata.chunks_for("w64")]
    size = recording.samples.size * (bits // 8 if bits else recording.samples.itemsize)
    file.write(W64.magic + bytes(8) + w64_name(b"wave") + W64.pack(chunks))
    file.write(W64.header(w64_name(b"data"), size))
    _write_samples(file, parts, recording, bits)
    W64.finish(file)


def _form(recording: Recording, bits: int | None) -> tuple[int, int, int, int, int]:
    samples, encoding = recording.samples, riff.PCM if bits else riff.FLOAT
    depth = bits or 8 * samples.itemsize
    return encoding, samples.shape[1], recording.rate, depth, recording.metadata.speakers


def _write_samples(
    file: BinaryIO, parts: Iterable[Floats], recording: Recording, bits: int | None
) -> None:
    for count, part in enumerate(parts, 1):
        if not count % _PARTS_AT_ONCE:
            start_storing(file)
        if bits is None:
            file.write(np.ascontiguousarray(part, f"<f{recording.samples.itemsize}").data)
        elif bits == 16:
            file.write((part.ravel() * 2**15).astype("<i2").data)
        else:
            words = (part.ravel() * 2**31).astype("<i4").view(np.uint8).reshape(-1, 4)
            # NumPy copies a few long columns far quicker than many short rows.
            file.write(np.stack(list(words.T[4 - bits // 8 :]), axis=1).data)


def _chunks_for(recording: Recording) -> tuple[RiffChunk, ...]:
    """A WAV's own chunks. Other tags go in an INFO list, and in ID3 if that cannot hold them."""
    metadata = recording.metadata
    own = metadata.chunks_for("wav") or info.chunks(metadata.tags)
    chunks = tuple(chunk for chunk in own if not is_id3(chunk))
    if not info.needs_id3(metadata, chunks):
        return chunks
    from spade_core.audio.tags import id3

    return (*chunks, RiffChunk(b"id3 ", id3.render(metadata, recording.seconds)))
