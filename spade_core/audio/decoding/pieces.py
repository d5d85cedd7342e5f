"""Decode a stream into pieces of float samples, going on past damage."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

import av
import numpy as np

from spade_core.audio.containers import open_input, skips_of
from spade_core.audio.decoding.edits import Edit, cuts_in
from spade_core.audio.decoding.first_page import with_first_page_dated
from spade_core.audio.decoding.headers import dialogue_level, flac_position, next_mp3
from spade_core.audio.decoding.speakers import speakers_of
from spade_core.samples.arrays import Floats

# These have no timestamps. FFmpeg makes some up by counting, which a change of rate upsets.
_UNTIMED = {"aac", "ac3", "amr", "dts", "eac3", "loas", "mp3", "wav"}
# By default FFmpeg decodes MPEG layers 1 and 2 to 16 bits, which clamps them.
_FLOAT_DECODERS = {"mp1": "mp1float", "mp2": "mp2float"}
# What a decoder is given before a cut, to find its feet.
_RUN_UP_SECONDS = 0.2
_DECODER_OPTIONS = {
    "ac3": {"drc_scale": "0"},
    "eac3": {"drc_scale": "0"},
    "flac": {"err_detect": "crccheck+explode"},
}


class Form(NamedTuple):
    """`speakers` has the name of each channel in WAV's order, or "" for each if any is unknown."""

    rate: int
    speakers: tuple[str, ...]


class Piece(NamedTuple):
    """Samples of shape (frames, channels). `time` is in seconds, where the file gives one."""

    samples: Floats
    form: Form
    time: float | None = None

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.form.rate


class Pieces:
    """The pieces of `stream`, and of the same track in the later `links` of an Ogg file.

    Once they have been walked, the attributes say what was met.
    """

    def __init__(self, file: BinaryIO, stream: av.AudioStream, links: Sequence[range]) -> None:
        self._file, self._stream, self._links = file, stream, links
        self._kind = stream.container.format.name
        self._timed = self._kind not in _UNTIMED
        self.damaged = False
        self.coded_bytes, self.seconds = 0, 0.0
        self.dialogue_level = 0
        self._bits: int | None = None
        self._low_bits_used = False
        self._next_file: int | None = None

    @property
    def bits(self) -> int | None:
        # Decoders hand 24-bit audio over in 32-bit integers.
        return 24 if self._bits == 32 and not self._low_bits_used else self._bits

    def __iter__(self) -> Iterator[Piece]:
        if self._kind.startswith("mov") and (edits := cuts_in(self._file, self._stream.id)):
            yield from self._edited(edits)
            return
        if self._links:
            yield from _end_to_end([self._decoded(self._stream), *map(self._linked, self._links)])
            return
        yield from self._decoded(self._stream)
        # Each of some MP3s that were joined is opened by itself, which passes over its tags.
        while (start := self._next_file) is not None:
            self._next_file = None
            with (
                suppress(av.FFmpegError),
                open_input(self._file, "mp3", skip_initial_bytes=str(start)) as container,
            ):
                yield from self._decoded(container.streams.audio[0], start)

    def _linked(self, link: range) -> Iterator[Piece]:
        try:
            with open_input(self._file, "ogg", link) as container:
                stream = container.streams.audio[track_of(self._stream) - 1]
                read_only(stream)
                yield from self._decoded(stream, link.start)
        except (av.FFmpegError, IndexError):
            self.damaged = True

    def _edited(self, edits: list[Edit]) -> Iterator[Piece]:
        with open_input(self._file, ignore_editlist="1") as container:
            stream = next(one for one in container.streams.audio if one.id == self._stream.id)
            read_only(stream)
            for start, stop, time in edits:
                run_up = max(start - _RUN_UP_SECONDS, 0) / seconds_in(stream, 1)
                container.seek(round(run_up), stream=stream)
                for samples, form, stored in self._decoded(stream):
                    if stored is None or stored >= stop:
                        break
                    first, last = (max(round((at - stored) * form.rate), 0) for at in (start, stop))
                    if len(part := samples[first:last]):
                        yield Piece(part, form, time + stored - start + first / form.rate)

    def _decoded(self, stream: av.AudioStream, start: int = 0) -> Iterator[Piece]:
        container, decoder = stream.container, _decoder_for(stream)
        assert isinstance(container, av.container.InputContainer)
        packets = container.demux(stream)
        if self._kind == "ogg":
            packets = with_first_page_dated(packets, self._file, start)
        for packet in packets:
            if self._kind == "mp3" and (boundary := next_mp3(bytes(packet), packet.pos)) > start:
                self._next_file = boundary
                return
            self.coded_bytes += packet.size
            try:
                frames = decoder.decode(packet)
            except MemoryError:
                raise
            except av.FFmpegError:
                self.damaged = True
                continue
            if decoder.name in ("ac3", "eac3") and frames and not self.dialogue_level:
                self.dialogue_level = dialogue_level(bytes(packet))
            for frame in frames:
                speakers, order = speakers_of(frame.layout)
                form = Form(frame.sample_rate, speakers)
                time = self._time_of(frame, packet) if self._timed and frame is frames[0] else None
                piece = Piece(self._as_floats(frame)[:, order], form, time)
                self.seconds += piece.seconds
                yield piece

    def _time_of(self, frame: av.AudioFrame, packet: "av.Packet[av.AudioStream]") -> float | None:
        if self._kind == "flac" and (info := self._stream.codec_context.extradata):
            # Near damage FFmpeg's times are missing or wrong, even for frames that are whole.
            return flac_position(bytes(packet), int.from_bytes(info[2:4])) / frame.sample_rate
        if frame.pts is None:
            return None
        skipped = 0
        if self._stream.codec_context.name in _FLOAT_DECODERS and (skips := skips_of(packet)):
            # A decoder of our own does not know the unit of time, so cannot allow for these.
            skipped = skips[0]
        return seconds_in(packet.stream, frame.pts) + skipped / frame.sample_rate

    def _as_floats(self, frame: av.AudioFrame) -> Floats:
        """The frame as (frames, channels), with full scale at 1."""
        # PyAV miscounts the planes of eight or more channels, so these come interleaved.
        if frame.format.is_planar and frame.layout.nb_channels >= 8:
            (frame,) = av.AudioResampler(frame.format.packed).resample(frame)
        raw = frame.to_ndarray()
        raw = raw.T if frame.format.is_planar else raw.reshape(frame.samples, -1)
        if raw.dtype.kind == "f":
            return np.array(raw)
        self._bits = bits = 8 * raw.dtype.itemsize
        self._low_bits_used = self._low_bits_used or (bits == 32 and bool((raw % 256).any()))
        scaled: Floats = raw.astype(np.float64 if bits > 16 else np.float32) / 2 ** (bits - 1)
        return scaled - 1 if raw.dtype.kind == "u" else scaled


def _end_to_end(links: Sequence[Iterator[Piece]]) -> Iterator[Piece]:
    """Each link has a clock of its own, which is set to go on from the link before."""
    end = 0.0
    for number, link in enumerate(links):
        shift = None if number else 0.0
        for piece in link:
            if piece.time is not None:
                shift = end - piece.time if shift is None else shift
                end = piece.time + shift
            yield piece if piece.time is None else piece._replace(time=end)
            end += piece.seconds


def read_only(stream: av.AudioStream) -> None:
    """Have the picture and the other tracks passed over, which is much faster than reading them."""
    for other in stream.container.streams:
        if other.index != stream.index:
            other.discard = av.stream.Discard.all


def track_of(stream: av.AudioStream) -> int:
    """Its number among the sound tracks of its file, counted from 1."""
    return [one.index for one in stream.container.streams.audio].index(stream.index) + 1


def seconds_in(stream: av.stream.Stream, ticks: int | None) -> float:
    unit = stream.time_base
    return ticks * unit.numerator / unit.denominator if ticks and unit else 0.0


def _decoder_for(stream: av.AudioStream) -> av.AudioCodecContext:
    decoder = stream.codec_context
    if decoder.name in _FLOAT_DECODERS:
        floating = av.CodecContext.create(_FLOAT_DECODERS[decoder.name], "r")
        assert isinstance(floating, av.AudioCodecContext)
        return floating
    if not decoder.is_open:
        decoder.options.update(_DECODER_OPTIONS.get(decoder.name, {}))
    return decoder
