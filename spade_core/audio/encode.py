"""Write every format but WAV: Ogg Vorbis with libsndfile, and the rest with PyAV."""

import errno
import io
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from threading import Event
from typing import BinaryIO

import av
import numpy as np

from spade_core.audio.containers import marking_delay, open_input, open_output
from spade_core.audio.formats import Format, coding_of
from spade_core.audio.level import Levelled
from spade_core.audio.recording import Recording
from spade_core.audio.saved import Saved
from spade_core.audio.speakers import layout_for
from spade_core.audio.tagging import tag_header
from spade_core.audio.vorbis_encoder import HIGHEST_VORBIS_RATE, encode_vorbis
from spade_core.samples.arrays import Floats, check

_MOST_OPUS_BITS, _HIGHEST_USUAL_RATE = 256_000, 192_000
# The only rates that these take, in kbit/s. MP2 has others at 24 kHz and below.
_MP2_RATES = (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384)
_AC3_RATES = (32, 40, *_MP2_RATES[1:], 448, 512, 576, 640)
_LOW_MP2_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
# These never give up the last frames that they hold, unless silence pushes them out.
_UNFLUSHED = {"ac3": 256, "eac3": 256, "mp2": 481}
# A short file of these has too few packets for FFmpeg to guess its kind.
_DEMUXERS = {"adts": "aac", "mp3": "mp3"}
# The encoders whose rate varies fall a little short of what they are asked for.
_SHORTFALL = {"aac": 1.05, "libopus": 1.05, "vorbis": 1.05}


def rate_for(file_format: Format, rate: int) -> int:
    """`rate` if the codec takes it, or else the next that loses nothing, or else its highest."""
    if file_format.codec == "vorbis":
        return rate if rate <= HIGHEST_VORBIS_RATE else _HIGHEST_USUAL_RATE
    rates = av.Codec(file_format.codec, "w").audio_rates if file_format.bit_rate else None
    return min((one for one in rates if one >= rate), default=max(rates)) if rates else rate


def usual_bit_rate(recording: Recording, file_format: Format) -> int:
    """In bit/s for all channels, and no lower than the input's if that has the same codec."""
    if not file_format.bit_rate:
        return 0
    origin, rate = recording.metadata.origin, rate_for(file_format, recording.rate)
    # At a low sample rate the codecs take fewer bits.
    usual = recording.samples.shape[1] * min(file_format.bit_rate, 8000 * (rate // 2000))
    same_codec = coding_of(recording) == av.Codec(file_format.codec, "w").canonical_name
    own = recording.source.bit_rate or origin.bit_rate
    return int(max(usual, own * same_codec * _SHORTFALL.get(file_format.codec, 1)))


def encode_levelled(
    file: BinaryIO,
    path: Path,
    levelled: Levelled,
    file_format: Format,
    bit_rate: int | None,
    progress: Callable[[float], None],
    cancel: Event | None,
) -> Saved:
    """Encode until a lossy result stays under its ceiling. `bit_rate` is in kbit/s."""
    recording = levelled.peaks.recording
    rate = rate_for(file_format, recording.rate)
    bits_a_second = 1000 * bit_rate if bit_rate else usual_bit_rate(recording, file_format)

    def write(levelled: Levelled) -> None:
        file.seek(0)
        file.truncate()
        parts = levelled.parts(progress, cancel)
        encode(file, parts, recording, file_format, levelled.depth.bits, bits_a_second)

    def read_back() -> tuple[Iterable[Floats], int]:
        # Opus is always decoded at 48 kHz.
        heard_at = 48_000 if file_format.codec == "libopus" else rate
        return _decoded(file, file_format, cancel), heard_at

    levelled = levelled.encoded(write, read_back)
    # Encoders take the nearest rate that they can, so the real one is measured.
    measured = round(file.seek(0, io.SEEK_END) / 125 / recording.seconds) if bit_rate else None
    return Saved(path, levelled, None if rate == recording.rate else rate, (), measured)


def encode(
    file: BinaryIO,
    parts: Iterable[Floats],
    recording: Recording,
    file_format: Format,
    bits: int | None,
    bit_rate: int,
) -> None:
    """Write `parts`, which lie on the grid of `bits`."""
    if file_format.codec == "vorbis":
        rate, channels = rate_for(file_format, recording.rate), recording.samples.shape[1]
        at_rate = parts if rate == recording.rate else _resampled(parts, recording, rate)
        encode_vorbis(file, at_rate, rate, channels, bit_rate)
        return
    # In the sound's own time scale, the edit list gives its length to the sample.
    exact = {"movie_timescale": str(rate_for(file_format, recording.rate))}
    options = {
        "mp4": exact | {"brand": "M4A "},
        "mov": exact,
        "mp3": {"id3v2_version": "0"},
    }.get(file_format.container, {})
    # ADTS cannot mark the encoder's delay. A file that came as ADTS holds one already.
    undelayed = (file_format.container, recording.metadata.origin.container) == ("adts", "aac")
    try:
        with open_output(file, file_format.container, options) as container:
            stream = add_sound(container, recording, file_format, bits, bit_rate)
            if not file_format.remuxed:
                tag_header(container, recording)
            for packet in _packets(stream, parts, recording.rate, bits):
                if not (undelayed and (packet.pts or 0) < 0):
                    container.mux(marking_delay(packet))
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        cause = f"the {file_format.title} encoder refuses this rate, bit rate or layout"
        raise OSError(errno.EINVAL, cause) from None


def add_sound(
    container: av.container.OutputContainer,
    recording: Recording,
    file_format: Format,
    bits: int | None,
    bit_rate: int,
) -> av.AudioStream:
    sample = f"s{bits}" if bits else f"f{8 * recording.samples.itemsize}"
    codec = file_format.codec or f"pcm_{sample}{file_format.byte_order}"
    layout, options = layout_for(recording, codec)
    if codec in ("ac3", "eac3") and recording.source.dialogue_level:
        options["dialnorm"] = str(recording.source.dialogue_level)
    stream = container.add_stream(codec, rate_for(file_format, recording.rate), options)
    assert isinstance(stream, av.AudioStream)
    encoder = stream.codec_context
    encoder.layout = layout
    if codec == "libopus":
        encoder.format = "flt"
        encoder.bit_rate = min(bit_rate, _MOST_OPUS_BITS * recording.samples.shape[1])
    elif codec in ("ac3", "mp2"):
        mp2_rates = _MP2_RATES if encoder.sample_rate > 24_000 else _LOW_MP2_RATES
        rates = _AC3_RATES if codec == "ac3" else mp2_rates
        # A rate that was counted from packets can be a little over the one that they were given.
        encoder.bit_rate = 1000 * next((one for one in rates if 1020 * one >= bit_rate), rates[-1])
    elif file_format.bit_rate:
        encoder.format, encoder.bit_rate = "fltp", bit_rate
    elif file_format.codec:
        encoder.format = ("s16" if bits == 16 else "s32") + ("" if codec == "flac" else "p")
        if codec == "wavpack":
            encoder.options["bits_per_raw_sample"] = str(bits)
    return stream


def _resampled(parts: Iterable[Floats], recording: Recording, rate: int) -> Iterator[Floats]:
    """Mono or stereo, for an encoder that is not FFmpeg's."""
    layout = "mono" if recording.samples.shape[1] == 1 else "stereo"
    resampler = av.AudioResampler("dbl", layout, rate)
    for frame in chain(_frames(parts, layout, recording.rate, None), [None]):
        for part in resampler.resample(frame):
            yield np.asarray(part.to_ndarray(), float).reshape(part.samples, -1)


def _packets(
    stream: av.AudioStream, parts: Iterable[Floats], rate: int, bits: int | None
) -> Iterator["av.Packet[av.AudioStream]"]:
    codec = stream.codec_context
    if codec.name in _UNFLUSHED:
        parts = chain(parts, [np.zeros((_UNFLUSHED[codec.name], codec.layout.nb_channels))])
    for frame in _frames(parts, codec.layout, rate, bits):
        yield from stream.encode(frame)
    yield from stream.encode()


def _frames(
    parts: Iterable[Floats], layout: av.AudioLayout | str, rate: int, bits: int | None
) -> Iterator[av.AudioFrame]:
    written = 0
    for part in parts:
        samples, kind = ((part * 2**31).astype(np.int32), "s32") if bits else (part, "dbl")
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), kind, layout)
        frame.sample_rate, frame.time_base = rate, Fraction(1, rate)
        frame.pts, written = written, written + len(part)
        yield frame


def _decoded(file: BinaryIO, file_format: Format, cancel: Event | None) -> Iterator[Floats]:
    """The samples that a player will get from a lossy file."""
    packing, frames = av.AudioResampler("flt"), 0
    try:
        with open_input(file, _DEMUXERS.get(file_format.container)) as container:
            for frame in container.decode(audio=0):
                check(cancel)
                for part in packing.resample(frame):
                    frames += part.samples
                    yield np.array(part.to_ndarray(), np.float32).reshape(part.samples, -1)
    except (av.InvalidDataError, av.EOFError, IndexError):
        if frames:
            raise
    if not frames:
        raise OSError(errno.EINVAL, f"the sound is too short for {file_format.title}")
