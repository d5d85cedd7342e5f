"""Put tags and cover art into what PyAV writes."""

import base64
import io
import struct
from fractions import Fraction

import av

from spade_core.audio.recording import Cover, Metadata

_PICTURE_TYPES = {"mjpeg": "image/jpeg", "png": "image/png"}
_FRONT_COVER = 3


def add_metadata(container: av.container.OutputContainer, metadata: Metadata) -> None:
    """Call it once the sound's stream has been added, and before any of its packets."""
    container.metadata.update(metadata.tags)
    covers = [cover for cover in map(_as_jpeg_or_png, metadata.covers) if cover is not None]
    if container.format.name == "opus":
        for cover in covers[:1]:
            container.streams.audio[0].metadata["METADATA_BLOCK_PICTURE"] = _picture_block(cover)
        return
    packets: list[av.Packet[av.stream.Stream]] = []
    for cover in covers:
        stream = container.add_mux_stream(cover.codec, width=cover.width, height=cover.height)
        stream.disposition = av.stream.Disposition.attached_pic
        stream.metadata["comment"] = "Other" if packets else "Cover (front)"
        packet: av.Packet[av.stream.Stream] = av.Packet(cover.data)
        packet.stream, packet.time_base = stream, Fraction(1, 90_000)
        packet.pts = packet.dts = 0
        packets.append(packet)
    container.mux(packets)


def id3_tag(metadata: Metadata) -> bytes:
    """The tag that WAV and AIFF carry in a chunk. It is all there is to an MP3 with no sound."""
    file = io.BytesIO()
    with av.open(file, "w", "mp3", options={"id3v2_version": "3", "write_xing": "0"}) as container:
        container.add_mux_stream("mp3", 44_100)
        add_metadata(container, metadata)
        container.start_encoding()
    return file.getvalue()


def _as_jpeg_or_png(cover: Cover) -> Cover | None:
    """Players show these two alone. None for a picture that cannot be read."""
    if cover.codec in _PICTURE_TYPES and cover.width:
        return cover
    decoder, encoder = av.CodecContext.create(cover.codec, "r"), av.CodecContext.create("png", "w")
    assert isinstance(decoder, av.VideoCodecContext)
    assert isinstance(encoder, av.VideoCodecContext)
    try:
        picture = decoder.decode(av.Packet(cover.data))[0].reformat(format="rgba")
        encoder.width, encoder.height, encoder.pix_fmt = picture.width, picture.height, "rgba"
        packets = [*encoder.encode(picture), *encoder.encode()]
    except (av.FFmpegError, IndexError):
        return None
    return Cover(bytes(packets[0]), "png", picture.width, picture.height)


def _picture_block(cover: Cover) -> str:
    """A picture as Ogg holds it: FLAC's block for it, in a tag."""
    kind = _PICTURE_TYPES[cover.codec].encode()
    sizes = struct.pack(">6I", 0, cover.width, cover.height, 0, 0, len(cover.data))
    block = struct.pack(">II", _FRONT_COVER, len(kind)) + kind + sizes + cover.data
    return base64.b64encode(block).decode()
