"""The formats that can be written, and what each can hold."""

from dataclasses import dataclass, replace
from pathlib import Path

from spade_core.audio.recording import Recording
from spade_core.basics.errors import SettingsError

LEVEL_MODES = {
    "fit": "Turn the whole file down just enough for the restored peaks to fit.",
    "limit": "Keep the loudness, and turn only the restored peaks down, smoothly, to the ceiling.",
    "keep": "Leave the level alone and write a float WAV, whose peaks may pass full scale.",
}
DEPTHS = (16, 24, 32)
# The lowest and highest that a user may ask for, in dBTP and in kbit/s for all channels.
CEILINGS, BIT_RATES = (-30.0, 0.0), (8, 2048)
# In place of a suffix: each file as the kind that it is.
SAME = "same"


@dataclass(frozen=True)
class Format:
    """`container` and `codec` are FFmpeg's names, and no codec is PCM.

    Only a lossy format has a `bit_rate`: the usual one, for each channel. A `remuxed` file is a
    copy of the original with new sound in it, and the other fields describe that sound.
    """

    title: str
    container: str
    codec: str = ""
    most_channels: int = 64
    most_bits: int = 32
    holds_float: bool = False
    bit_rate: int = 0
    remuxed: bool = False
    byte_order: str = "be"


_WAV = Format("WAV", "wav", holds_float=True)
_AIFF = Format("AIFF", "aiff", holds_float=True)
_OPUS = Format("Opus", "opus", "libopus", 8, bit_rate=96_000)
FORMATS = {
    ".wav": _WAV,
    ".flac": Format("FLAC", "flac", "flac", 8, 24),
    ".aiff": _AIFF,
    ".aif": _AIFF,
    ".mp3": Format("MP3", "mp3", "libmp3lame", 2, bit_rate=160_000),
    ".m4a": Format("M4A", "mp4", "aac", 8, bit_rate=128_000),
    ".opus": _OPUS,
    ".ogg": Format("Ogg Vorbis", "ogg", "vorbis", 2, bit_rate=112_000),
    ".aac": Format("AAC", "adts", "aac", 2, bit_rate=128_000),
    ".caf": Format("CAF", "caf", holds_float=True),
    ".w64": Format("Wave64", "w64", holds_float=True),
    ".wv": Format("WavPack", "wv", "wavpack", 8, 24),
}
# The codec of the sound in these follows the original's: see `format_for`.
VIDEO_FORMATS = {
    ".mp4": Format("MP4", "mp4", remuxed=True),
    ".m4v": Format("M4V", "mp4", remuxed=True),
    ".mov": Format("QuickTime", "mov", remuxed=True),
    ".mkv": Format("Matroska", "matroska", remuxed=True),
    ".mka": Format("Matroska audio", "matroska", remuxed=True),
    ".webm": Format("WebM", "webm", remuxed=True),
}
SUFFIXES = (*FORMATS, *VIDEO_FORMATS)
_ALAC = Format("Apple Lossless", "mp4", "alac", 2, 24)
_TRACK_FORMATS = {
    "pcm": Format("PCM", "", holds_float=True),
    "aac": replace(FORMATS[".m4a"], title="AAC"),
    "ac3": Format("AC-3", "", "ac3", 6, bit_rate=96_000),
    "alac": _ALAC,
    "eac3": Format("E-AC-3", "", "eac3", 6, bit_rate=96_000),
    "flac": FORMATS[".flac"],
    "mp2": Format("MP2", "", "mp2", 2, bit_rate=128_000),
    "mp3": FORMATS[".mp3"],
    "opus": _OPUS,
    "vorbis": replace(FORMATS[".ogg"], title="Vorbis"),
}
# What each container takes. Lossy sound that it lacks becomes the first, and lossless the second.
_TRACK_CODECS = {
    "mp4": ("aac", "flac", "pcm", "ac3", "alac", "eac3", "mp2", "mp3", "opus"),
    "mov": ("aac", "pcm", "ac3", "alac", "eac3", "mp2", "mp3"),
    "matroska": ("aac", "flac", *_TRACK_FORMATS),
    "webm": ("opus", "opus", "vorbis"),
}
# By the container and codec that a file was read with. No codec stands for any.
_OWN_FORMATS = {
    ("wav", ""): _WAV,
    ("w64", ""): FORMATS[".w64"],
    ("aiff", ""): _AIFF,
    ("caf", ""): FORMATS[".caf"],
    ("flac", ""): FORMATS[".flac"],
    ("wv", ""): FORMATS[".wv"],
    ("mp3", "mp3"): FORMATS[".mp3"],
    ("aac", "aac"): FORMATS[".aac"],
    ("mov", "aac"): FORMATS[".m4a"],
    ("mov", "alac"): _ALAC,
    ("ogg", "opus"): _OPUS,
    ("ogg", "vorbis"): FORMATS[".ogg"],
}
# These are saved as FLAC by default, whose tags and cover art every player reads.
_TAGGED_SUFFIXES = (".mp3", ".m4a", ".aac", ".ogg", ".oga", ".opus", ".wma")
# These cannot be saved as what they are.
_READ_ONLY_SUFFIXES = (".wma", ".amr", ".ape", ".mp2", ".ac3")
# Nor can these videos, but Matroska takes what they hold.
_OTHER_VIDEO_SUFFIXES = (
    *(".avi", ".flv", ".mpeg", ".mpg", ".mxf", ".ogv", ".wmv"),
    *(".m2ts", ".mts", ".ts"),
)
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".aifc", ".bwf", ".rf64", ".w64", ".caf", ".wv"),
    *_TAGGED_SUFFIXES,
    *(".webm", ".mp4", ".mov", ".mkv", ".mka", ".3gp", ".amr", ".amb", ".m4b", ".m4v"),
)


def suffix_for(source: Path, level: str) -> str:
    """The lossless format that an input is saved in, unless the user names one."""
    suffix = source.suffix.lower()
    if suffix == ".wav" or (level != "keep" and suffix in (".flac", ".aiff", ".aif")):
        return source.suffix
    return ".flac" if suffix in _TAGGED_SUFFIXES and level != "keep" else ".wav"


def same_suffix(source: Path, level: str) -> str:
    """An input's own suffix, or else that of the nearest kind of file that can be written."""
    if source.suffix.lower() in _OTHER_VIDEO_SUFFIXES:
        return ".mkv"
    return (
        suffix_for(source, level) if source.suffix.lower() in _READ_ONLY_SUFFIXES else source.suffix
    )


def own_format(recording: Recording) -> Format | None:
    """The kind of file that a recording came in, whatever its name. None if we cannot write it."""
    origin = recording.metadata.origin
    found = _OWN_FORMATS.get((origin.container, origin.codec))
    found = found or _OWN_FORMATS.get((origin.container, ""))
    if found is not None and origin.alone and recording.samples.shape[1] <= found.most_channels:
        return found
    # FFmpeg reads each of these pairs as one, so that the name has to tell them apart.
    suffix = recording.path.suffix.lower() if recording.path else ""
    container = {
        "mov": "mov" if suffix == ".mov" else "mp4",
        "matroska": "webm" if suffix == ".webm" else "matroska",
    }.get(origin.container)
    return None if container is None else track_format(recording, container)


def track_format(recording: Recording, container: str) -> Format:
    """How a track is written into a video: in its own codec, where that can be done."""
    codec, codecs = coding_of(recording), _TRACK_CODECS[container]
    fallback = codecs[codec == "pcm" or recording.bits is not None]
    formats = [_TRACK_FORMATS[name] for name in (codec, fallback, "pcm") if name in codecs]
    wide_enough = (one for one in formats if recording.samples.shape[1] <= one.most_channels)
    order = "be" if recording.source.track.codec.endswith("be") else "le"
    found = next(wide_enough, formats[-1])
    return replace(found, container=container, remuxed=True, byte_order=order)


def change_of_codec(recording: Recording, file_format: Format) -> str:
    """Such as "as AAC in place of dts", or nothing where `file_format` codes it as it was."""
    old = recording.codec
    if file_format.codec:
        # An encoder is named after its codec, as libopus and libmp3lame are.
        kept = old == file_format.codec.removeprefix("lib").removesuffix("lame")
        return "" if kept else f"as {file_format.title} in place of {old}"
    if recording.bits == 8:
        return "as PCM of more than its 8 bits"
    plain = old.startswith("pcm") and not old.endswith("law")
    return "" if plain else f"as plain PCM in place of {old.removeprefix('pcm_')}"


def coding_of(recording: Recording) -> str:
    """FFmpeg's name for the codec that a recording came in, with every kind of PCM as one."""
    return "pcm" if recording.codec.startswith("pcm") else recording.codec


def format_for(path: Path, recording: Recording, same: bool = False) -> Format:
    """The format in which `recording` is saved as `path`: by the name, or its own if `same`."""
    own = own_format(recording)
    if same and own is None:
        raise SettingsError(
            f"{recording.path} cannot be saved as the kind of file that it is. "
            f"Save it under a name that ends in one of {', '.join(SUFFIXES)}."
        )
    # A voice message is Opus under the suffix that otherwise means Vorbis.
    is_voice_message = own is not None and own.codec == "libopus" and path.suffix.lower() == ".ogg"
    if own is not None and (same or is_voice_message):
        return own
    named = named_format(path)
    return track_format(recording, named.container) if named.remuxed else named


def named_format(path: Path) -> Format:
    if (file_format := (FORMATS | VIDEO_FORMATS).get(path.suffix.lower())) is None:
        raise SettingsError(
            f"{path} cannot be written: end its name in one of {', '.join(SUFFIXES)}."
        )
    return file_format


def require_possible(
    path: Path, file_format: Format, level: str, bits: int | None, bit_rate: int | None
) -> None:
    """Refuse a level mode, depth or bit rate that does not go with the format."""
    if level == "keep" and (bits or not file_format.holds_float):
        holder = f"{bits}-bit audio" if bits else file_format.title
        raise SettingsError(
            f"{path} cannot keep the level, since {holder} holds no peak above full scale. "
            "Save as a float .wav, or use the level mode limit or fit."
        )
    if bits and (file_format.bit_rate or bits > file_format.most_bits):
        raise SettingsError(f"{path} cannot have {bits} bits as {file_format.title}. Save as .wav.")
    if bit_rate and not file_format.bit_rate:
        raise SettingsError(
            f"{path} cannot have a bit rate, since {file_format.title} is lossless. "
            "Leave it out, or save as .mp3, .m4a or .opus."
        )
