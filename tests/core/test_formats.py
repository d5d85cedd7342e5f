"""Any file that people have is read whole, and saved with all that the format can hold."""

import io
import signal
import struct
import subprocess
import sys

import av
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from peer import ffmpeg, needs_ffmpeg
from signals import RATE, SHARED_AUDIO, chord, clipped_chord, needs_shared_audio, quantised

from spade_core import DeclipError, declip
from spade_core.audio import riff
from spade_core.audio.read import read_audio
from spade_core.audio.recording import Metadata, Recording, RiffChunk
from spade_core.audio.write import write_audio
from spade_core.batch.job import Request, restore_file
from spade_core.samples import spill
from spade_core.samples.patch import Patch
from spade_core.settings.file import Setup
from spade_core.settings.methods import make_settings
from spade_core.settings.overrides import Overrides

pytestmark = needs_ffmpeg

KEEP = Request(Setup(make_settings(preset="fast"), Overrides()), "keep")
BROADCAST = (
    RiffChunk(b"bext", bytes(338) + struct.pack("<Q", 172_800_000) + bytes(257)),
    RiffChunk(b"iXML", b"<BWFXML><SCENE>12</SCENE></BWFXML>"),
    RiffChunk(b"cue ", struct.pack("<III4sIII", 1, 1, 500, b"data", 0, 0, 500)),
)


def source(tmp_path, channels=2, rate=48_000):
    samples = quantised(chord(1, channels, rate, dtype=np.float64), 16)
    soundfile.write(tmp_path / "source.wav", (samples * 32768).astype(np.int16), rate)
    return tmp_path / "source.wav", samples


def wav_bytes(samples, before=(), after=()):
    head = riff.header(riff.PCM, 1, RATE, 16, 0, len(samples), before)
    body = head[8:] + (samples * 32768).astype("<i2").tobytes() + riff.pack(after)
    return b"RIFF" + struct.pack("<I", len(body)) + body


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "W64", "AIFF", "CAF"])
@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW"])
def test_uncompressed_formats_read_as_libsndfile_has_them(tmp_path, container, subtype):
    path = tmp_path / "sound"
    soundfile.write(path, chord(0.1, 3, dtype=np.float64), RATE, subtype, format=container)
    recording = read_audio(path)
    np.testing.assert_array_equal(recording.samples, soundfile.read(path)[0])
    assert (recording.rate, recording.notes) == (RATE, ())


@pytest.mark.parametrize(
    ("options", "channels"),
    [("a.wv", 2), ("-c:a alac a.m4a", 2), ("a.flac", 8), ("a.wv", 8), ("-f flac -seekable 0 a", 1)],
)
def test_lossless_codecs_give_the_very_samples(tmp_path, monkeypatch, options, channels):
    monkeypatch.chdir(tmp_path)
    path, samples = source(tmp_path, channels)
    ffmpeg("-i", path, *options.split())
    np.testing.assert_array_equal(read_audio(tmp_path / options.split()[-1]).samples, samples)


@pytest.mark.parametrize(
    ("options", "spare_frames"),
    [
        ("a.mp3", 0),
        ("-q:a 2 -write_xing 0 a.mp3", 2500),
        ("a.m4a", 0),
        ("a.aac", 2100),
        ("a.ogg", 0),
        ("a.opus", 0),
        ("a.webm", 0),
        ("a.wma", 2100),
        ("-f lavfi -i color=size=16x16:duration=1 -c:v mpeg4 a.mp4", 0),
    ],
)
def test_lossy_codecs_and_video_are_read_at_their_length(
    tmp_path, monkeypatch, options, spare_frames
):
    monkeypatch.chdir(tmp_path)
    path, samples = source(tmp_path)
    ffmpeg("-i", path, *options.split())
    recording = read_audio((tmp_path / options.split()[-1]).rename("no suffix"))
    assert (recording.rate, recording.bits, recording.notes) == (48_000, None, ())
    assert len(recording.samples) == pytest.approx(48_000, abs=spare_frames)
    assert recording.samples.std() == pytest.approx(samples.std(), rel=0.08)


@pytest.mark.parametrize("claimed", [0, 2000, 90_000, 0xFFFFFFFF])
def test_a_wav_with_a_wrong_size_gives_all_its_sound_and_says_so(tmp_path, claimed):
    samples = quantised(chord(), 16)
    content = bytearray(wav_bytes(samples, BROADCAST))
    content[-2 * RATE - 4 : -2 * RATE] = struct.pack("<I", claimed)
    (tmp_path / "a.wav").write_bytes(content)
    recording = read_audio(tmp_path / "a.wav")
    np.testing.assert_array_equal(recording.samples, samples)
    assert "1.0 s" in recording.notes[0]
    assert recording.metadata.chunks == BROADCAST


def test_a_flac_that_claims_years_gives_what_it_holds(tmp_path):
    path, samples = source(tmp_path)
    ffmpeg("-i", path, tmp_path / "a.flac")
    content = bytearray((tmp_path / "a.flac").read_bytes())
    content[21:26] = bytes([content[21] | 15]) + b"\xff" * 4
    (tmp_path / "a.flac").write_bytes(content)
    recording = read_audio(tmp_path / "a.flac")
    np.testing.assert_array_equal(recording.samples, samples)
    assert "that its header promises" in recording.notes[0]


@settings(max_examples=400)
@given(st.data())
def test_a_cut_or_altered_header_never_leads_outside_the_file(data):
    content = bytearray(wav_bytes(chord(0.01), BROADCAST[1:], BROADCAST[1:]))
    for _ in range(data.draw(st.integers(0, 4))):
        at = data.draw(st.integers(0, len(content) - 4))
        patch = data.draw(
            st.sampled_from([b"\0" * 4, b"\xff" * 4, b"data"]) | st.binary(max_size=2)
        )
        content[at : at + len(patch)] = patch
    content = content[: data.draw(st.integers(0, 2 * len(content)))]
    if (wave := riff.parse(io.BytesIO(content))) is not None:
        assert 0 <= wave.size <= len(content) - wave.offset
        assert all(
            chunk.name + struct.pack("<I", len(chunk.data)) in content for chunk in wave.chunks
        )


@given(at=st.integers(12, 44), value=st.binary(min_size=1, max_size=4), cut=st.integers(1, 400))
def test_a_damaged_wav_is_read_or_refused_by_name(tmp_path_factory, at, value, cut):
    path, content = tmp_path_factory.mktemp("cut") / "a.wav", bytearray(wav_bytes(chord(0.01)))
    content[at : at + len(value)] = value
    path.write_bytes(content[:cut])
    try:
        outcome = f"{path} {np.isfinite(read_audio(path).samples).all()}"
    except DeclipError as error:
        outcome = f"{error} True"
    assert outcome.startswith(str(path))
    assert outcome.endswith("True")


@given(st.lists(st.binary(max_size=9), max_size=3), st.integers(0, 3))
def test_chunks_of_any_size_come_back_from_either_side_of_the_samples(payloads, split):
    chunks = tuple(RiffChunk(b"abcd", payload) for payload in payloads)
    wave = riff.parse(io.BytesIO(wav_bytes(chord(0.01), chunks[:split], chunks[split:])))
    assert (wave.chunks, wave.size) == (chunks, 160)


def test_samples_that_are_not_numbers_are_filled_in_and_do_not_spread(tmp_path):
    clean = chord(channels=2)
    broken = clean.copy()
    broken[1000:1005, 0], broken[3000, 1] = np.nan, -np.inf
    soundfile.write(tmp_path / "a.wav", broken, RATE, "FLOAT")
    outcome = restore_file(tmp_path / "a.wav", tmp_path / "b.wav", KEEP, in_batch=True)
    restored = read_audio(tmp_path / "b.wav").samples
    assert "6 samples with a NaN or infinite value" in outcome.notes[0]
    np.testing.assert_array_equal(restored[np.isfinite(broken)], clean[np.isfinite(broken)])
    np.testing.assert_allclose(restored, clean, atol=0.05)


@pytest.mark.parametrize("suffix", [".wav", ".flac", ".aiff"])
@pytest.mark.parametrize(
    ("bits", "channels", "speakers"), [(16, 1, 0), (24, 6, 0x60F), (24, 8, 0x63F)]
)
@pytest.mark.parametrize("frames", [1, 5000])
def test_lossless_output_keeps_samples_depth_and_layout(
    tmp_path, suffix, bits, channels, speakers, frames
):
    samples = quantised(chord(1, channels, dtype=np.float64), bits)[:frames].astype(np.float32)
    recording = Recording(samples, 96_000, bits, metadata=Metadata(speakers=speakers))
    saved = write_audio(tmp_path / f"a{suffix}", recording, Patch())
    np.testing.assert_array_equal(soundfile.read(saved.path, always_2d=True)[0], samples)
    again = read_audio(saved.path)
    assert (again.bits, again.rate, saved.left_out, saved.dithered) == (bits, 96_000, (), False)
    assert not speakers or again.metadata.speakers == speakers


@pytest.mark.parametrize("suffix", [".mp3", ".m4a", ".opus"])
@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (44_100, 2), (192_000, 2)])
def test_lossy_output_is_whole_and_never_passes_full_scale(tmp_path, suffix, rate, channels):
    harsh = np.sign(chord(0.5, channels, rate))
    saved = write_audio(tmp_path / f"a{suffix}", Recording(harsh, rate, 16), Patch())
    again = read_audio(saved.path)
    assert 0.7 < np.abs(again.samples).max() < 1
    assert (again.seconds, again.samples.shape[1]) == (pytest.approx(0.5, abs=0.002), channels)
    assert ("resampled to" in saved.describe()) == (
        rate > 96_000 or (suffix, rate) == (".opus", 44_100)
    )


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(("rate", "written"), [(200_000, 200_000), (352_800, 192_000)])
def test_vorbis_gets_a_rate_that_its_encoder_has(tmp_path, rate, written, channels):
    def tones(rate):
        return np.sin(np.outer(np.arange(rate // 5) / rate, [2000, 3000][:channels])) / 4

    saved = write_audio(tmp_path / "a.ogg", Recording(tones(rate), rate, 24), Patch())
    again = read_audio(saved.path)
    assert again.rate == written
    assert ("resampled to" in saved.describe()) == (rate != written)
    np.testing.assert_allclose(again.samples, tones(written), atol=0.02)


@pytest.mark.parametrize(("suffix", "frames"), [(".mp3", 960), (".mp3", 1500), (".aac", 440)])
def test_a_sound_of_one_or_two_packets_is_saved(tmp_path, suffix, frames):
    tone = 0.3 * np.sin(np.arange(frames)[:, np.newaxis] * 2000 / 44_100 + [0, 1])
    saved = write_audio(tmp_path / f"a{suffix}", Recording(tone, 44_100, 24), Patch())
    with av.open(saved.path, format=suffix[1:]) as container:
        assert sum(frame.samples for frame in container.decode(audio=0)) >= frames


@pytest.mark.parametrize("suffix", [".mp3", ".m4a", ".opus", ".ogg", ".aac"])
def test_a_sound_too_short_to_resample_is_refused_and_leaves_nothing(tmp_path, suffix):
    with pytest.raises(DeclipError, match=rf"a\{suffix} .* too short .* another format"):
        write_audio(tmp_path / f"a{suffix}", Recording(np.ones((5, 1)) / 4, 384_000, 24), Patch())
    assert not list(tmp_path.iterdir())


def test_a_lower_depth_is_dithered(tmp_path):
    faint = (0.3 / 32768 * np.sin(np.arange(40_000) / 9)).astype(np.float32)[:, np.newaxis]
    saved = write_audio(tmp_path / "a.wav", Recording(faint, RATE, 24), Patch(), bits=16)
    written = read_audio(saved.path).samples
    assert "at 16 bits with dither" in saved.describe()
    assert (written * faint).sum() / (faint**2).sum() == pytest.approx(1, abs=0.05)


def test_a_wav_too_large_for_riff_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(riff, "LARGEST_RIFF", 1000)
    recording = Recording(quantised(chord(), 16), RATE, 16, metadata=Metadata(chunks=BROADCAST))
    path = write_audio(tmp_path / "a.wav", recording, Patch()).path
    assert (soundfile.info(path).format, soundfile.info(path).frames) == ("RF64", RATE)
    bext, *others = read_audio(path).metadata.chunks
    assert (bext.data, *others) == (BROADCAST[0].data + b"\0", *BROADCAST[1:])


def test_broadcast_chunks_go_from_wav_to_wav_and_are_named_where_they_cannot(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(clipped_chord(), BROADCAST[:1], BROADCAST[1:]))
    restore_file(tmp_path / "a.wav", tmp_path / "b.wav", KEEP, in_batch=False)
    assert riff.pack(BROADCAST) in (tmp_path / "b.wav").read_bytes()
    saved = write_audio(tmp_path / "b.flac", read_audio(tmp_path / "a.wav"), Patch())
    assert "could not hold the broadcast data (bext), iXML, the cue points" in saved.describe()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a kill leaves a hidden part file")
def test_a_kill_in_mid_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "a.wav").write_text("old")
    program = (
        "import os, pathlib, numpy\n"
        "from spade_core.audio.write import Patch, Recording, write_audio\n"
        "recording = Recording(numpy.zeros((10**6, 1)), 8000)\n"
        "kill = lambda _: os.kill(os.getpid(), 9)\n"
        "write_audio(pathlib.Path('a.wav'), recording, Patch(), progress=kill)"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -signal.SIGKILL
    )
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_recording_kept_on_disk_gives_the_same_repair(tmp_path, monkeypatch):
    clipped = clipped_chord(3, channels=2)
    expected = declip(clipped, RATE, preset="fast")
    soundfile.write(tmp_path / "a.wav", clipped, RATE, "FLOAT")
    monkeypatch.setattr(spill, "IN_MEMORY_BYTES", 100)
    monkeypatch.setattr(spill, "_RELAX_SECONDS", 0)
    assert not read_audio(tmp_path / "a.wav").samples.flags.owndata
    restore_file(tmp_path / "a.wav", tmp_path / "b.wav", KEEP, in_batch=False)
    np.testing.assert_array_equal(soundfile.read(tmp_path / "b.wav")[0], expected)


@needs_shared_audio
def test_the_awkward_flac_files_survive_a_round_trip(tmp_path):
    for path in (SHARED_AUDIO / "formats").iterdir():
        recording = read_audio(path)
        again = read_audio(write_audio(tmp_path / path.name, recording, Patch()).path)
        np.testing.assert_array_equal(again.samples, recording.samples)
        assert again.metadata.speakers == recording.metadata.speakers
        assert len(again.metadata.covers) == (path.name == "with_cover.flac")


@pytest.mark.parametrize(
    ("subtype", "said"),
    [("ULAW", "as plain PCM in place of mulaw"), ("PCM_U8", "its 8 bits"), ("PCM_24", "")],
)
def test_a_coding_that_cannot_be_kept_is_named(tmp_path, subtype, said):
    soundfile.write(tmp_path / "a.wav", chord(0.1), RATE, subtype)
    saved = write_audio(tmp_path / "b.wav", read_audio(tmp_path / "a.wav"), Patch(), same=True)
    assert said in saved.describe()
    assert bool(saved.recoded) == bool(said)


def test_a_header_that_points_before_the_file_is_no_fault_of_the_disk(tmp_path, capfd):
    soundfile.write(tmp_path / "a.caf", chord(0.1), RATE)
    content = bytearray((tmp_path / "a.caf").read_bytes())
    at = content.index(b"data") + 4
    content[at : at + 8] = (2**62).to_bytes(8)
    (tmp_path / "a.caf").write_bytes(content)
    try:
        outcome = f"{read_audio(tmp_path / 'a.caf').seconds} s"
    except DeclipError as error:
        outcome = str(error)
    assert outcome == "0.1 s" or "too damaged" in outcome
    assert capfd.readouterr().err == ""
