"""Clipping as it really arrives is found and repaired, and healthy audio is left alone."""

from functools import cache

import numpy as np
import pytest
import scipy.ndimage
import scipy.signal
import soundfile
from damage import DAMAGES, through_codec
from peer import needs_ffmpeg
from signals import (
    SHARED_AUDIO,
    chord,
    clipped_chord,
    melody,
    needs_shared_audio,
    quantised,
    syllables,
)

from spade_core import DeclipError, declip, detect
from spade_core.audio.read import read_audio
from spade_core.samples.metrics import level_for_sdr

pytestmark = pytest.mark.lengthy

RATE = 44_100
TIME = np.arange(RATE) / RATE
IN_STEREO = "one channel", "fade", "Vorbis q5"


@cache
def repaired(name):
    channels = 2 if name in IN_STEREO else 1
    case = DAMAGES[name](melody(2, rate=RATE)[:, :channels], RATE)
    return case, declip(case.damaged, case.rate, preset="fast")


def gain(name):
    case, restored = repaired(name)
    return case.gain(restored)


@pytest.mark.parametrize(
    "name",
    [
        "-0.07 dB, 16 bits, dither",
        "-3 dB, 24 bits, dither",
        "-30 dB, 16 bits",
        "-30 dB, 16 bits, dither",
    ],
)
def test_a_plateau_that_was_turned_down_gains_as_much_as_a_clean_one(name):
    assert gain(name) > gain("clean plateau") - 1 > 11
    assert detect(repaired(name)[0].damaged).channels[0].kind == "hard"


@pytest.mark.parametrize(
    "name",
    ["one side", "unequal sides", "DC offset", "one channel", "spliced takes", "gain step", "fade"],
)
def test_detection_does_as_well_as_the_true_levels(name):
    case, restored = repaired(name)
    assert case.gain(restored) > case.gain(case.with_true_levels("fast")) - 1 > 8


@pytest.mark.parametrize(
    ("name", "least_gain", "words"),
    [
        ("-3 dB, 8 bits", 6, "Clipped at -3.0 dB."),
        ("-3 dB, 8 bits, dither", 6, "Clipped at -3.0 dB, then dithered."),
        ("fade", 8, "a level that changes"),
        ("resampled", 8, "Clipped at -4.4 dB, then compressed or resampled"),
        *(
            pytest.param(name, least_gain, "then compressed or resampled", marks=needs_ffmpeg)
            for name, least_gain in [
                ("MP3 192k", 8),
                ("AAC 192k", 8),
                ("Vorbis q5", 8),
                ("Opus 128k", 8),
            ]
        ),
        pytest.param("high-pass 20 Hz, then MP3", 5, "then a low cut", marks=needs_ffmpeg),
        ("high-pass 5 Hz", 10, "then a low cut"),
        ("high-pass 20 Hz", 10, "then a low cut"),
        ("high-pass 20 Hz, second order", 10, "then a low cut"),
        ("tanh", 7, "Saturated softly"),
        ("cubic", 7, "Saturated softly"),
        ("tanh, unequal sides", 7, "Saturated softly"),
    ],
)
def test_damage_is_named_and_repaired(name, least_gain, words):
    assert words in detect(repaired(name)[0].damaged).describe()
    assert gain(name) > least_gain


@needs_ffmpeg
@pytest.mark.parametrize("name", ["Opus 24k", "AAC 32k"])
def test_a_voice_message_gains_on_its_clipped_passages(name):
    case = DAMAGES[name](syllables(3, rate=16_000), 16_000)
    assert case.gain(declip(case.damaged, case.rate), case.clipped_passages()) > 3


@pytest.mark.parametrize("name", ["clean plateau", "resampled"])
@pytest.mark.parametrize("overshoot", [1.5, 4])
def test_a_few_samples_far_over_the_level_do_not_hide_it(name, overshoot):
    damaged = repaired(name)[0].damaged.copy()
    clipped_samples = detect(damaged).clipped_samples
    damaged[[1000, 30_000]] = overshoot * np.array([[1], [-1]]) * damaged.max()
    assert detect(damaged).clipped_samples == pytest.approx(clipped_samples, rel=0.1)


@needs_ffmpeg
def test_a_blurred_plateau_that_a_decoder_clamped_again_is_still_blurred():
    case, _ = repaired("Vorbis q5")
    clamped = quantised(case.damaged / 0.6, 16)
    assert [channel.kind for channel in detect(clamped).channels] == ["blurred", "blurred"]


def test_flips_are_repaired_as_part_of_the_plateau():
    case, restored = repaired("flipped samples")
    assert (case.damaged[case.high] < 0).sum() > 20
    unflipped = np.where(case.high, case.damaged.max(), case.damaged)
    np.testing.assert_allclose(restored, declip(unflipped, RATE, preset="fast"), atol=1e-6)


@pytest.mark.parametrize(
    "name",
    [
        *("gain step", "resampled", "tanh", "wrap-around", "flipped samples"),
        pytest.param("high-pass 20 Hz, then MP3", marks=needs_ffmpeg),
    ],
)
def test_where_the_chunks_fall_changes_nothing_that_is_marked(name, monkeypatch):
    damaged = repaired(name)[0].damaged
    whole = detect(damaged).channels[0].positions
    monkeypatch.setattr("spade_core.samples.arrays.CHUNK_FRAMES", 1 << 14)
    np.testing.assert_array_equal(detect(damaged).channels[0].positions, whole)


def healthy_signals():
    music, rng = melody(2, rate=RATE), np.random.default_rng(0)
    dither = rng.triangular(-1, 0, 1, RATE) / 32768
    yield "normalised", quantised(music / np.abs(music).max(), 16)
    yield "float past full scale", 1.7 * music
    yield "a long loop", np.tile(music[:20_000], (60, 1))
    yield "quiet 8-bit", quantised(music / 20, 8)
    yield "quiet 8-bit, dithered", quantised(music[:RATE, 0] / 20 + 256 * dither, 8)
    for pitch in (20, 50, 440):
        yield (
            f"{pitch} Hz, dithered",
            quantised(0.99 * np.sin(2 * np.pi * pitch * TIME) + dither, 16),
        )
    yield "a sine in noise", np.sin(400 * TIME) + 0.02 * rng.standard_normal(RATE)
    yield "an offset with noise", quantised(0.1 + 30 * dither, 16)
    yield "uniform noise", rng.uniform(-1, 1, RATE)
    for name, bass in [("sine", np.sin(346 * TIME)), ("triangle", np.arcsin(np.sin(346 * TIME)))]:
        yield f"a {name} bass under music", 0.4 * bass + 0.2 * music[:RATE, 0]
    for seed in range(4):
        yield f"steady chord {seed}", quantised(chord(2, rate=RATE, seed=seed), 16)
        yield f"speech {seed}", quantised(syllables(2, rate=RATE, seed=seed), 16)


@pytest.mark.parametrize("samples", [pytest.param(x, id=name) for name, x in healthy_signals()])
def test_healthy_audio_stays_untouched(samples):
    assert detect(samples).describe().startswith("No ")
    np.testing.assert_array_equal(declip(samples, RATE), samples)


@needs_ffmpeg
def test_a_lossy_decode_that_passes_full_scale_is_healthy():
    decoded = through_codec(1.3 * melody(2, rate=RATE), RATE, "mp3", "-b:a", "128k")
    assert decoded.max() > 1
    assert detect(decoded).describe() == "No clipping found."


@pytest.mark.parametrize("wave", [220 * TIME % 1 * 2 - 1, np.abs(220 * TIME % 1 * 4 - 2) - 1])
def test_a_sawtooth_or_a_triangle_has_neither_wrapped_nor_clipped(wave):
    assert detect(wave).clipped_samples == 0


def test_a_band_limited_square_is_left_alone_unless_the_user_insists():
    square = sum(np.sin(2 * np.pi * 220 * n * TIME) / n for n in range(1, 90, 2))
    samples = quantised(0.8 * square, 16)
    assert detect(samples).clipped_samples == 0
    assert detect(samples, kind="hard").clipped_samples


@pytest.mark.parametrize("corner", [600, 2500])
@pytest.mark.parametrize("duty", [0.2, 0.5])
@pytest.mark.parametrize("pitch", [65.4, 110])
def test_a_held_bass_note_is_left_alone_though_each_period_has_a_flat_top(pitch, duty, corner):
    time = np.arange(44_100) / 44_100
    turns = 2 * np.pi * pitch * time
    pulse = sum(np.sin(np.pi * duty * n) / n * np.cos(n * turns) for n in range(1, 100))
    low_pass = scipy.signal.butter(2, corner, fs=44_100, output="sos")
    note = scipy.signal.sosfilt(low_pass, pulse + 0.5 * scipy.signal.sawtooth(1.003 * turns))
    note *= np.exp(-time)
    assert detect(quantised(0.8 * note / np.abs(note).max(), 16)).clipped_samples == 0


def flat_by_design():
    loud = 3 * melody(2, rate=RATE)[:, 0]
    gains = scipy.ndimage.minimum_filter1d(np.minimum(1, 0.9 / np.abs(loud)), 201)
    yield "a limiter", quantised(loud * scipy.ndimage.uniform_filter1d(gains, 41), 16)
    squares = [np.sign(np.sin(2 * np.pi * pitch * TIME + 0.1)) for pitch in (220, 277, 330)]
    yield "a chord of squares", quantised(np.dot([0.3, 0.2, 0.15], squares), 16)
    yield "a fading square", quantised(0.8 * squares[0] * np.exp(-TIME), 16)


@pytest.mark.parametrize("samples", [pytest.param(x, id=name) for name, x in flat_by_design()])
def test_what_is_flat_by_design_is_left_to_the_user(samples):
    assert detect(samples).describe().startswith("No clear clipping. The peaks look flat near")
    np.testing.assert_array_equal(declip(samples, RATE), samples)
    assert detect(samples, sensitivity=100).clipped_samples


@pytest.mark.parametrize("kind", ["hard", "blurred", "soft"])
def test_the_user_can_insist_on_a_kind(kind):
    assert detect(repaired("resampled")[0].damaged, kind=kind).channels[0].kind == kind


def test_sensitivity_widens_a_blurred_plateau():
    damaged = repaired("resampled")[0].damaged
    low, usual, high = (detect(damaged, sensitivity=s).clipped_samples for s in (10, 50, 90))
    assert 0 < low < usual < high


@pytest.mark.parametrize("upper", [[0.25, "none"], "0.25, none", np.array([0.25, 9])])
def test_each_channel_can_have_its_own_level(upper):
    clipped = clipped_chord(channels=2)
    changed = declip(clipped, 8000, upper=upper, lower="none") != clipped
    assert changed[:, 0].any()
    assert not changed[:, 1].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"upper": [0.5, 0.5, 0.5]}, "3 upper levels were given for 2 channel"),
        ({"upper": "0,5"}, "ambiguous"),
        ({"lower": "-6,5dB"}, "ambiguous"),
        ({"kind": "fuzzy"}, "kind cannot be 'fuzzy'"),
        ({"sensitivity": 101}, "sensitivity cannot be 101"),
        ({"selection": (2, 3)}, "within the recording's 1.0 s"),
    ],
)
def test_bad_overrides_are_named(options, message):
    with pytest.raises(DeclipError, match=message):
        declip(clipped_chord(channels=2), 8000, **options)


@pytest.mark.parametrize("method", ["auto", "a-spade"])
def test_a_selection_gets_what_the_whole_file_would_even_from_inside_a_plateau(method):
    clipped = clipped_chord(9)[:, 0]
    whole = declip(clipped, 8000, method=method, preset="fast")
    flat = np.flatnonzero((clipped[:-2] == 0.5) & (clipped[1:-1] == 0.5) & (clipped[2:] == 0.5))
    start, stop = flat[len(flat) // 4] + 1, flat[len(flat) // 2] + 1
    part = declip(
        clipped, 8000, method=method, preset="fast", selection=(start / 8000, stop / 8000)
    )
    first, last = np.flatnonzero(part != clipped)[[0, -1]]
    assert start - 20 < first < start < stop <= last < stop + 20
    np.testing.assert_array_equal(part[first - 1 : last + 2], whole[first - 1 : last + 2])


@needs_shared_audio
@pytest.mark.parametrize(
    ("name", "kind", "level"),
    [
        ("distorted.wav", "hard", 1.0),
        ("dubstep.flac", "hard", 0.89),
        # Where the FLAC is clipped, the MP3 lies at 0.858 and -0.852.
        ("dubstep.mp3", "blurred", 0.855),
        ("dog.ogg", "blurred", 0.93),
        ("rooster.ogg", "blurred", 0.975),
        ("sneeze.ogg", "blurred", 0.94),
    ],
)
def test_real_clipping_is_found_at_the_ceiling(name, kind, level):
    for channel in detect(read_audio(SHARED_AUDIO / "wild" / name).samples).channels:
        assert channel.kind == kind
        assert channel.levels == pytest.approx((level, -level), abs=0.025)


@needs_shared_audio
def test_a_bass_that_clipped_shows_through_the_dither_of_eight_bits():
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / "jazz.flac", always_2d=True)
    case = DAMAGES["-12 dB, 8 bits, dither"](clean, rate)
    assert case.gain(declip(case.damaged, rate, preset="fast")) > 8


@needs_shared_audio
def test_a_saturated_channel_vouches_for_a_doubtful_one_but_not_for_a_healthy_one():
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / "jazz.flac", always_2d=True)
    case = DAMAGES["tanh"](clean, rate)
    doubtful, sure = case.damaged.T
    assert detect(doubtful, rate=rate).clipped_samples == 0
    found = detect(np.c_[doubtful, sure, case.reference[:, 0]], rate=rate)
    assert [one.kind for one in found.channels if one.clipped_samples] == ["soft", "soft"]
    assert found.channels[2].clipped_samples == 0


@needs_shared_audio
def test_real_recordings_stay_healthy_in_a_loop():
    for path in SHARED_AUDIO.glob("everyday/*.flac"):
        clean, _ = soundfile.read(path, dtype="float32", always_2d=True)
        assert detect(np.tile(clean, (8, 1))).clipped_samples == 0, path


@needs_ffmpeg
@needs_shared_audio
@pytest.mark.parametrize("name", ["speech_female_44k", "strings"])
def test_heavy_clipping_shows_through_a_codec_that_overshoots_it(name):
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / f"{name}.flac", always_2d=True)
    clipped = 0.6 * np.clip(clean / level_for_sdr(clean, 3), -1, 1)
    decoded = through_codec(clipped, rate, "m4a", "-b:a", "96k")
    assert decoded.max() > 2 * 0.6
    assert "then compressed or resampled" in detect(decoded).describe()


@needs_shared_audio
def test_the_first_top_of_a_fade_does_not_hide_the_rest():
    path = SHARED_AUDIO / "everyday" / "speech_female_16k.flac"
    clean, rate = soundfile.read(path, dtype="float32", always_2d=True)
    case = DAMAGES["fade"](clean, rate)
    assert case.gain(declip(case.damaged, rate, preset="fast")) > 6
