"""Read a file by its content: with soundfile where that is exact, and with PyAV otherwise."""

import re
import stat
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import BinaryIO

import soundfile

from spade_core.audio import ogg, riff
from spade_core.audio.intake import Intake, Watcher
from spade_core.audio.recording import Recording
from spade_core.audio.tracks import require_track
from spade_core.audio.wav import read_wav, with_wav_details
from spade_core.basics.errors import AudioFileError, NotAudioError
from spade_core.basics.units import counted
from spade_core.samples.arrays import CHUNK_FRAMES

_BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
_BEYOND_FLOAT32 = {"PCM_32", "DOUBLE"}
# libsndfile reports an unknown length as the largest 64-bit count.
_UNKNOWN_LENGTH = 2**62
# libsndfile shortens a cut-off file silently, and owns up to it only in its log.
_SHORT_DATA = re.compile(r"^\s*(?:data|SSND) : (\d+) \(should be (\d+)\)", re.MULTILINE)
_MPEG_AUDIO = re.compile(rb"ID3|\xff[\xe0-\xff]")


def read_audio(
    path: Path, cancel: Event | None = None, watch: Watcher | None = None, track: int = 1
) -> Recording:
    """Load a sound track of `path` whole, or raise an `AudioFileError` that says why not.

    Tracks count from 1, and the recording's `source` lists them all.
    """
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise AudioFileError(f"{path} is a folder. Choose an audio file in it.")
        if not stat.S_ISREG(status.st_mode):
            raise NotAudioError(f"{path} is a pipe or a device. Save the sound to a file first.")
        if status.st_size == 0:
            raise NotAudioError(f"{path} is empty (0 bytes). Copy or export the recording again.")
        # With no name, neither reader can go by the suffix.
        with path.open("rb") as named, open(named.fileno(), "rb", closefd=False) as file:
            recording = _read(file, Intake(path, cancel, watch), track)
        require_track(path, track, len(recording.source.tracks))
        return recording
    except FileNotFoundError:
        raise AudioFileError(f"{path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise AudioFileError(
            f"{path} cannot be read: {error.strerror}. Check that you may open it."
        ) from None


def _read(file: BinaryIO, intake: Intake, track: int) -> Recording:
    wave = riff.parse(file, intake.path)
    recording = None if wave is None else read_wav(file, wave, intake)
    if recording is None:
        # PyAV is slow to import, and a plain WAV does without it.
        from spade_core.audio.decode import decode
        from spade_core.audio.metadata import read_metadata

        whole = wave is None or wave.claimed == wave.size
        if whole and track == 1:
            recording = _read_exactly(file, intake)
        try:
            recording = recording or decode(file, intake, track)
        except NotAudioError:
            if (recording := _read_exactly(file, intake, short=True)) is None:
                raise
        metadata = read_metadata(file, intake.path)
        # Those are the speakers at the start of the first track.
        if track > 1 or metadata.speakers.bit_count() not in (0, recording.samples.shape[1]):
            metadata = replace(metadata, speakers=recording.metadata.speakers)
        recording = replace(recording, metadata=metadata)
    return recording if wave is None else with_wav_details(recording, wave)


def _read_exactly(file: BinaryIO, intake: Intake, short: bool = False) -> Recording | None:
    """Read with soundfile, or return None for a file that it refuses or would misread.

    Less than the header promises will do only if `short`, for a file that FFmpeg cannot open.
    """
    from spade_core.audio.decoding.speakers import order_in

    file.seek(0)
    head = file.read(4)
    # libsndfile corrupts MP3 that is read in blocks, and prints its decoder's warnings.
    if _MPEG_AUDIO.match(head):
        return None
    # Of an Ogg file it reads one stream.
    if sum(link.streams for link in ogg.links_in(file)) > 1:
        return None
    # It also hands the channels over as they are stored, and these two state an order of their own.
    order = order_in(file) if head in (b"caff", b"FORM") else slice(None)
    file.seek(0)
    try:
        with soundfile.SoundFile(file) as sound:
            if _would_misread(sound) or not 0 < sound.frames < _UNKNOWN_LENGTH:
                return None
            dtype = "float64" if sound.subtype in _BEYOND_FLOAT32 else "float32"
            intake.begin(sound.samplerate, sound.channels, sound.frames)
            for start in range(0, sound.frames, CHUNK_FRAMES):
                wanted = min(CHUNK_FRAMES, sound.frames - start)
                part = sound.read(wanted, dtype, always_2d=True)
                if len(part) < wanted and not short:
                    return None
                intake.add(part[:, order])
                if len(part) < wanted:
                    return _ending_early(intake.finish(_BITS.get(sound.subtype)), sound.frames)
            recording = intake.finish(_BITS.get(sound.subtype))
            sizes = _SHORT_DATA.search(sound.extra_info)
    except soundfile.LibsndfileError:
        return None
    if sizes is None or not 0 < int(sizes[2]) < int(sizes[1]):
        return recording
    return recording.cut_short(recording.seconds * int(sizes[1]) / int(sizes[2]))


def _ending_early(recording: Recording, promised_frames: int) -> Recording:
    if (promised := promised_frames / recording.rate) - recording.seconds >= 0.1:
        return recording.cut_short(promised)
    missing = promised_frames - len(recording.samples)
    return recording.noting(f"holds {counted(missing, 'sample')} fewer than its header promises.")


def _would_misread(sound: soundfile.SoundFile) -> bool:
    """Of Ogg, only plain Vorbis is better read than by PyAV. Surround ALAC is not reordered."""
    if sound.format == "OGG":
        return bool(sound.subtype != "VORBIS" or sound.channels > 2)
    return bool(sound.format == "MP3" or (sound.subtype.startswith("ALAC") and sound.channels > 2))
