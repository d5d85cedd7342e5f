"""Ogg files that were joined end to end, as a recorded broadcast's songs are, open whole."""

import io
from pathlib import Path

import numpy as np
import pytest
import soundfile
from peer import ffmpeg, needs_ffmpeg, time_of

from spade_core.audio import ogg
from spade_core.audio.read import read_audio

pytestmark = needs_ffmpeg

RATE, SECONDS = 48_000, 3
VORBIS, OPUS, FLAC = "-c:a libvorbis", "-c:a libopus", "-c:a flac"
# With this, every file gets the serial number 0.
SAME_SERIAL = " -fflags +bitexact"


@pytest.fixture(autouse=True)
def noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = 0.1 * np.random.default_rng(0).standard_normal(SECONDS * RATE)
    soundfile.write("noise.wav", samples, RATE)
    return samples


def link(options):
    return ffmpeg("-i", "noise.wav", *options.split(), "-f", "ogg", "-")


def joined(*links, track=1):
    Path("joined.ogg").write_bytes(b"".join(links))
    return read_audio(Path("joined.ogg"), track=track)


def assert_each_is_in_its_place(recording, noise, count):
    assert recording.rate == RATE
    assert len(recording.samples) == pytest.approx(count * len(noise), abs=2)
    for moment in SECONDS * np.arange(count) + 1:
        heard = time_of(noise[RATE:][:4800], recording.samples[:, 0], RATE, moment)
        assert heard == pytest.approx(moment, abs=2 / RATE)


@pytest.mark.parametrize("serial", ["", SAME_SERIAL])
@pytest.mark.parametrize("codecs", [(VORBIS,) * 2, (OPUS,) * 2, (FLAC,) * 2, (VORBIS, OPUS)])
def test_every_link_is_read_whatever_its_codec_and_serial_number(noise, codecs, serial):
    first, second = (link(codec + serial) for codec in codecs)
    recording = joined(first, second, first)
    assert_each_is_in_its_place(recording, noise, 3)
    assert recording.notes == ()


def test_links_may_differ_in_rate_and_channels_and_the_first_gives_the_tags(noise):
    recording = joined(link(f"{OPUS} -metadata title=One"), link(f"{VORBIS} -ar 32000 -ac 2"))
    assert_each_is_in_its_place(recording, noise, 2)
    assert "changes its rate and channels midway" in recording.notes[0]
    assert recording.metadata.origin.codec == "opus"
    assert "One" in recording.metadata.tags["title"]


@pytest.mark.parametrize("codec", [VORBIS, OPUS, FLAC])
def test_a_link_whose_clock_starts_late_gets_no_silence(noise, codec):
    late = link(f"{codec} -output_ts_offset 100")
    assert_each_is_in_its_place(joined(late), noise, 1)
    assert_each_is_in_its_place(joined(link(codec), late), noise, 2)


@pytest.mark.parametrize("lost", [3, 10], ids=["the second of sound", "a later one"])
def test_a_lost_page_in_a_later_link_leaves_silence_of_its_length(noise, lost):
    whole = link(f"{FLAC} -page_duration 100000")
    pages = [b"OggS" + page for page in whole.split(b"OggS")[1:]]
    recording = joined(whole, *pages[:lost], *pages[lost + 1 :])
    assert_each_is_in_its_place(recording, noise, 2)
    assert "Silence was put there" in recording.notes[0]


def test_a_link_is_found_after_one_that_was_cut_off_within_a_page(noise):
    whole = link(FLAC)
    recording = joined(whole[: len(whole) // 2], whole)
    assert 1.2 * SECONDS < recording.seconds < 1.5 * SECONDS
    np.testing.assert_allclose(recording.samples[-len(noise) :, 0], noise, atol=2**-15)


def test_a_link_that_cannot_be_opened_is_left_out_with_a_note(noise):
    whole = link(VORBIS)
    recording = joined(whole, whole[:100], whole)
    assert_each_is_in_its_place(recording, noise, 2)
    assert "damaged parts" in recording.notes[0]


@pytest.mark.parametrize("frames", [300, 20_000, 20_480, 20_545])
@pytest.mark.parametrize("channels", [1, 6])
def test_vorbis_that_fits_on_one_page_keeps_every_sample(frames, channels):
    short = link(f"{VORBIS} -af atrim=end_sample={frames} -ac {channels}")
    assert short.count(b"OggS") == 3
    alone, twice = joined(short), joined(short, short)
    assert len(alone.samples) == frames
    np.testing.assert_allclose(twice.samples, np.vstack([alone.samples] * 2), atol=1e-5)
    assert twice.notes == ()


def test_tracks_that_play_together_are_one_link(noise):
    both = link(f"-map 0 -map 0 {VORBIS} -filter:a:0 volume=0")
    assert len(joined(both).source.tracks) == 2
    assert_each_is_in_its_place(joined(both, both, track=2), noise, 2)


@pytest.mark.parametrize("short_by", [-1, 0, 1, 21, 27])
def test_a_link_is_found_once_at_the_edge_of_a_block(monkeypatch, short_by):
    one = link(OPUS)
    monkeypatch.setattr(ogg, "_BLOCK_BYTES", len(one) + short_by)
    spans = range(len(one)), range(len(one), 2 * len(one))
    assert ogg.links_in(io.BytesIO(one + one)) == [(span, 1) for span in spans]
