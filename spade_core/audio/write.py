"""Save a repair without clipping it again, and without ever leaving half a file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from threading import Event

import numpy as np
import soundfile

from spade_core.arrays import Floats, chunks
from spade_core.audio.recording import Recording
from spade_core.errors import AudioFileError, SettingsError
from spade_core.files import replacing, temporary_beside
from spade_core.patch import Patch
from spade_core.units import to_db

LEVEL_MODES = {
    "fit": "Turn the whole file down just enough for the restored peaks to fit.",
    "keep": "Leave the level alone and write a float WAV, whose peaks may pass full scale.",
}
FORMATS = {".wav": "WAV", ".flac": "FLAC"}

_FLAC_CHANNELS = 8
_FLAC_RATE = 655_350
_WAV_BYTES = 2**32 - 2**20


@dataclass(frozen=True)
class Saved:
    """How a file was written. `bits` is None for float."""

    path: Path
    gain: float
    bits: int | None
    reduced_depth: bool = False

    def describe(self) -> str:
        text = f"Saved {self.path}"
        if self.gain < 1:
            text += f", turned down by {-to_db(self.gain):.2f} dB so that the peaks fit"
        if self.reduced_depth:
            text += f", at {self.bits} bits, the most that FLAC holds here"
        return text + "."


def output_format(path: Path, level: str) -> str:
    """The format that the name `path` asks for, if it can be written with this `level` mode."""
    file_format = FORMATS.get(path.suffix.lower())
    if file_format is None:
        raise SettingsError(f"{path} cannot be written: end its name in .wav or .flac.")
    if level == "keep" and file_format == "FLAC":
        raise SettingsError(
            f"{path} cannot keep the level, since FLAC holds no peak above full scale. "
            "Save as .wav, or use the level mode fit."
        )
    return file_format


def check_writable(path: Path, recording: Recording, level: str) -> None:
    """Refuse now, rather than after a long repair, what `write_audio` could not do."""
    channels = recording.samples.shape[1]
    if output_format(path, level) == "FLAC" and (
        channels > _FLAC_CHANNELS or recording.rate > _FLAC_RATE
    ):
        raise AudioFileError(
            f"{path} cannot hold {channels} channels at {recording.rate} Hz: FLAC stops at "
            f"{_FLAC_CHANNELS} channels and {_FLAC_RATE} Hz. Save as .wav."
        )
    with temporary_beside(path):
        pass


def write_audio(
    path: Path,
    recording: Recording,
    patch: Patch,
    level: str = "fit",
    *,
    progress: Callable[[float], None] = lambda fraction: None,
    cancel: Event | None = None,
) -> Saved:
    """Write the patched recording. Whatever was at `path` stays until the new file is whole."""
    check_writable(path, recording, level)
    original = recording.samples
    file_format = output_format(path, level)
    bits = _depth(recording, file_format, level)
    gain = 1.0 if level == "keep" else _fitting_gain(original, patch, bits, cancel)
    sample_bytes = original.itemsize if bits is None else bits // 8
    subtype = f"PCM_{bits}" if bits else {4: "FLOAT", 8: "DOUBLE"}[sample_bytes]
    if file_format == "WAV" and original.size * sample_bytes > _WAV_BYTES:
        file_format = "RF64"

    with replacing(path) as temporary, _as_os_error():
        # By name, since libsndfile would miss a full disk behind a Python file. As bytes, since
        # a name need not be UTF-8.
        name = str(temporary) if os.name == "nt" else os.fsencode(temporary)
        with soundfile.SoundFile(
            name, "w", recording.rate, original.shape[1], subtype, format=file_format
        ) as sound:
            for chunk in chunks(len(original), cancel):
                sound.write(_encode(patch.applied(original, chunk.start, chunk.stop), gain, bits))
                progress(chunk.stop / len(original))
            sound.flush()
        _require_complete(temporary, len(original))
    return Saved(path, gain, bits, bits is not None and bits < (recording.bits or 0))


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError:
        raise OSError(0, "the write failed") from None


def _depth(recording: Recording, file_format: str, level: str) -> int | None:
    """The integer depth to write, or None for float."""
    if file_format == "FLAC":
        return min(max(recording.bits or 24, 16), 24)
    return None if level == "keep" or recording.bits is None else max(recording.bits, 16)


def _fitting_gain(original: Floats, patch: Patch, bits: int | None, cancel: Event | None) -> float:
    # Integers reach -1, but stop one step short of +1.
    ceiling = 1.0 if bits is None else 1 - 2.0 ** (1 - bits)
    excess = 1.0
    for chunk in chunks(len(original), cancel):
        part = patch.applied(original, chunk.start, chunk.stop)
        excess = max(excess, float(part.max()) / ceiling, -float(part.min()))
    return 1 / excess


def _encode(samples: Floats, gain: float, bits: int | None) -> np.ndarray:
    scaled = samples.astype(np.float64) * gain
    if bits is None:
        return scaled.astype(samples.dtype)
    # Rounded here, so that libsndfile only drops zeros and untouched samples stay exact.
    return np.asarray(np.rint(scaled * 2 ** (bits - 1)).astype(np.int32) << (32 - bits))


def _require_complete(written: Path, frames: int) -> None:
    """The FLAC encoder writes its last frame on closing, and reports no failure then."""
    with written.open("rb") as file, soundfile.SoundFile(file) as sound:
        sound.seek(frames - 1)
        if len(sound.read()) != 1:
            raise OSError(0, "it came out incomplete")
