"""Decode with PyAV what soundfile cannot: MP3, M4A, video, odd FLAC and broken headers."""

from pathlib import Path
from threading import Event
from typing import BinaryIO

import av
import numpy as np

from spade_core.arrays import Floats
from spade_core.audio.recording import Recording
from spade_core.errors import AudioFileError, Cancelled

# A playlist names other files and addresses. Only the file that the user chose is opened.
_THIS_FILE_ONLY = {"protocol_whitelist": "none"}
# Other containers estimate their length, so a shortfall there proves nothing.
_STATES_ITS_LENGTH = {"flac"}


def decode(file: BinaryIO, path: Path, cancel: Event | None) -> Recording:
    """The first audio stream of `file`, as floats with no clamp."""
    try:
        with av.open(file, "r", options=_THIS_FILE_ONLY, metadata_errors="replace") as container:
            if not container.streams.audio:
                raise AudioFileError(f"{path} holds no sound. Choose an audio file.")
            return _decode_stream(container, path, cancel)
    except av.FFmpegError:
        raise AudioFileError(
            f"{path} is not an audio file, or is too damaged to read. "
            "Choose a file such as WAV, FLAC, MP3 or M4A."
        ) from None


def _decode_stream(
    container: av.container.InputContainer, path: Path, cancel: Event | None
) -> Recording:
    stream = container.streams.audio[0]
    parts: list[Floats] = []
    forms: set[tuple[int, int]] = set()
    bits, damaged_packets = None, 0
    for packet in container.demux(stream):
        if cancel is not None and cancel.is_set():
            raise Cancelled
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            damaged_packets += 1
            continue
        for frame in frames:
            part, bits = _as_floats(frame)
            parts.append(part)
            forms.add((frame.sample_rate, part.shape[1]))
    if not parts:
        raise AudioFileError(f"{path} holds no samples. Copy or export the recording again.")
    if len(forms) > 1:
        raise AudioFileError(
            f"{path} changes its rate or channel count midway. Convert it to WAV first."
        )
    samples = np.concatenate(parts)
    notes = (f"{path} has damaged parts, which were left out.",) if damaged_packets else ()
    if bits == 32 and not (samples * 2**23 % 1).any():
        # Decoders hand 24-bit audio over in 32-bit integers.
        samples, bits = samples.astype(np.float32), 24
    recording = Recording(samples, forms.pop()[0], bits, notes=notes)
    if container.format.name in _STATES_ITS_LENGTH and container.duration:
        promised = container.duration / av.time_base
        if promised > recording.seconds + 0.001:
            return recording.cut_short(path, promised)
    return recording


def _as_floats(frame: av.AudioFrame) -> tuple[Floats, int | None]:
    """The frame as (frames, channels) with full scale at 1, and its depth if it is integer."""
    raw = frame.to_ndarray()
    raw = raw.T if frame.format.is_planar else raw.reshape(frame.samples, -1)
    if raw.dtype.kind == "f":
        return np.array(raw), None
    bits = 8 * raw.dtype.itemsize
    scaled = raw.astype(np.float64 if bits > 16 else np.float32) / 2 ** (bits - 1)
    return (scaled - 1 if raw.dtype.kind == "u" else scaled), bits
