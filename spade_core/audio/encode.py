"""Write FLAC, AIFF and the lossy formats with PyAV, with their tags and cover art."""

import base64
import errno
import struct
from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import av
import numpy as np

from spade_core.arrays import Floats
from spade_core.audio.decode import read_metadata
from spade_core.audio.formats import Format
from spade_core.audio.recording import Cover, Recording

_PICTURE_TYPES = {"mjpeg": "image/jpeg", "png": "image/png", "bmp": "image/bmp", "gif": "image/gif"}
_FRONT_COVER = 3
_OPTIONS = {"aiff": {"write_id3v2": "1"}, "mp3": {"id3v2_version": "3"}}
_CHUNK_NAMES = {b"bext": "the broadcast data (bext)", b"iXML": "iXML", b"cue ": "the cue points"}
# The layouts that the lossy encoders take. They have the usual order of channels.
_USUAL_LAYOUTS = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")
_AAC_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")


def rate_for(file_format: Format, rate: int) -> int:
    """`rate` if the codec takes it, or else the next that loses nothing, or else its highest."""
    rates = av.Codec(file_format.codec, "w").audio_rates if file_format.bit_rate else None
    return min((one for one in rates if one >= rate), default=max(rates)) if rates else rate


def encode(
    file: BinaryIO,
    parts: Iterable[Floats],
    recording: Recording,
    file_format: Format,
    bits: int | None,
) -> tuple[str, ...]:
    """Write `parts`, which lie on the grid of `bits`, and return what the format could not hold."""
    options = _OPTIONS.get(file_format.container, {})
    try:
        with av.open(file, "w", file_format.container, options=options) as container:
            stream = _add_sound(container, recording, file_format, bits)
            _add_metadata(container, stream, recording, file_format)
            written = 0
            for part in parts:
                samples = (part * 2**31).astype(np.int32) if bits else part
                kind = "s32" if bits else "dbl"
                frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), kind, stream.layout)
                frame.sample_rate, frame.time_base = recording.rate, Fraction(1, recording.rate)
                frame.pts, written = written, written + len(part)
                container.mux(stream.encode(frame))
            container.mux(stream.encode())
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise
        cause = f"the {file_format.title} encoder refuses this rate or these channels"
        raise OSError(errno.EINVAL, cause) from None
    return _left_out(file, recording)


def _add_sound(
    container: av.container.OutputContainer,
    recording: Recording,
    file_format: Format,
    bits: int | None,
) -> av.AudioStream:
    channels, speakers = recording.samples.shape[1], recording.metadata.speakers
    layout = hex(speakers) if speakers.bit_count() == channels else f"{channels} channels"
    if file_format.bit_rate or (channels <= len(_USUAL_LAYOUTS) and not layout.startswith("0x")):
        layout = (_AAC_LAYOUTS if file_format.codec == "aac" else _USUAL_LAYOUTS)[channels - 1]
    codec = file_format.codec or (
        f"pcm_s{bits}be" if bits else f"pcm_f{8 * recording.samples.itemsize}be"
    )
    rate = rate_for(file_format, recording.rate)
    stream = container.add_stream(codec, rate, layout=layout)
    assert isinstance(stream, av.AudioStream)
    if file_format.bit_rate:
        # At a low sample rate the codecs take fewer bits.
        stream.bit_rate = channels * min(file_format.bit_rate, 8000 * (rate // 2000))
        stream.format = "flt" if codec == "libopus" else "fltp"
    elif codec == "flac":
        stream.format = "s16" if bits == 16 else "s32"
    return stream


def _add_metadata(
    container: av.container.OutputContainer,
    sound: av.AudioStream,
    recording: Recording,
    file_format: Format,
) -> None:
    container.metadata.update(recording.metadata.tags)
    covers = [
        cover
        for cover in recording.metadata.covers
        if cover.codec in _PICTURE_TYPES and cover.width
    ]
    if file_format.container == "opus":
        if covers:
            sound.metadata["METADATA_BLOCK_PICTURE"] = _picture_block(covers[0])
        return
    packets: list[av.Packet[av.stream.Stream]] = []
    for cover in covers:
        if cover.codec == "gif" and file_format.container == "ipod":
            continue
        stream = container.add_mux_stream(cover.codec, width=cover.width, height=cover.height)
        stream.disposition = av.stream.Disposition.attached_pic
        stream.metadata["comment"] = "Cover (front)" if not packets else "Other"
        packets.append(av.Packet(cover.data))
        packets[-1].stream = stream
        packets[-1].pts = packets[-1].dts = 0
        packets[-1].time_base = Fraction(1, 90_000)
    container.mux(packets)


def _picture_block(cover: Cover) -> str:
    """A picture as Ogg holds it: FLAC's block for it, in a tag."""
    kind = _PICTURE_TYPES[cover.codec].encode()
    sizes = struct.pack(">6I", 0, cover.width, cover.height, 0, 0, len(cover.data))
    block = struct.pack(">II", _FRONT_COVER, len(kind)) + kind + sizes + cover.data
    return base64.b64encode(block).decode()


def _left_out(file: BinaryIO, recording: Recording) -> tuple[str, ...]:
    """Muxers drop what they cannot hold without a word, so the file is read back."""
    wanted, held = recording.metadata, read_metadata(file)
    names = [
        f"the tag {name}" for name, text in wanted.tags.items() if text not in held.tags.values()
    ]
    names += ["the cover art"] * (len(held.covers) < len(wanted.covers))
    names += ["the speaker layout"] * (wanted.speakers not in (0, held.speakers))
    for name, _ in wanted.chunks:
        if name.lower() not in (b"list", b"id3 "):
            names.append(_CHUNK_NAMES.get(name, f"the chunk {name.decode().strip()}"))
    return tuple(dict.fromkeys(names))


def decoded_peak(file: BinaryIO) -> float:
    """The highest sample that a player will get from a lossy file."""
    file.seek(0)
    with av.open(file, "r") as container:
        packing = av.AudioResampler("flt")
        frames = (part for frame in container.decode(audio=0) for part in packing.resample(frame))
        return max((float(np.abs(frame.to_ndarray()).max()) for frame in frames), default=0.0)
