"""Read a file by its content: with soundfile where that is exact, and with PyAV otherwise."""

import re
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import BinaryIO

import numpy as np
import soundfile

from spade_core.arrays import as_frames, chunks
from spade_core.audio.recording import Recording
from spade_core.errors import AudioFileError, SignalError

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
_BEYOND_FLOAT32 = {"PCM_32", "DOUBLE"}
# libsndfile reports an unknown length as the largest 64-bit count.
_UNKNOWN_LENGTH = 2**62
# libsndfile shortens a cut-off file silently, and owns up to it only in its log.
_SHORT_DATA = re.compile(r"^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)", re.MULTILINE)
# Programs that write to a pipe cannot know the size, and give one near the largest instead.
_PLACEHOLDER_SIZE = 0x7FFF0000


def read_audio(path: Path, cancel: Event | None = None) -> Recording:
    """Load all the audio in `path`, or raise an `AudioFileError` that says why not."""
    try:
        if path.is_dir():
            raise AudioFileError(f"{path} is a folder. Choose an audio file in it.")
        if path.stat().st_size == 0:
            raise AudioFileError(f"{path} is empty (0 bytes). Copy or export the recording again.")
        # With no name, neither reader can go by the suffix.
        with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
            recording = _read_exactly(file, path, cancel) or _decode(file, path, cancel)
        as_frames(recording.samples, cancel)
    except FileNotFoundError:
        raise AudioFileError(f"{path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise AudioFileError(
            f"{path} cannot be read: {error.strerror}. Check that you may open it."
        ) from None
    except MemoryError:
        raise AudioFileError(
            f"{path} does not fit in memory. Split it into shorter files."
        ) from None
    except SignalError as error:
        raise AudioFileError(f"{path}: {error}") from None
    return replace(recording, path=path)


def _read_exactly(file: BinaryIO, path: Path, cancel: Event | None) -> Recording | None:
    """Read with soundfile, or return None for a file that it refuses or would misread."""
    try:
        with soundfile.SoundFile(file) as sound:
            # MP3 comes out corrupt in blocks, and short where it has no length header.
            if sound.format == "MP3" or not 0 < sound.frames < _UNKNOWN_LENGTH:
                return None
            dtype = "float64" if sound.subtype in _BEYOND_FLOAT32 else "float32"
            samples = np.empty((sound.frames, sound.channels), dtype)
            for chunk in chunks(sound.frames, cancel):
                if len(sound.read(out=samples[chunk])) < chunk.stop - chunk.start:
                    return None
            recording = Recording(samples, sound.samplerate, _BITS.get(sound.subtype))
            sizes = _SHORT_DATA.search(sound.extra_info)
    except soundfile.LibsndfileError:
        return None
    if sizes is None or not 0 < int(sizes[2]) < int(sizes[1]) < _PLACEHOLDER_SIZE:
        return recording
    return recording.cut_short(path, recording.seconds * int(sizes[1]) / int(sizes[2]))


def _decode(file: BinaryIO, path: Path, cancel: Event | None) -> Recording:
    from spade_core.audio.decode import decode  # PyAV is slow to import, and seldom needed.

    file.seek(0)
    return decode(file, path, cancel)
