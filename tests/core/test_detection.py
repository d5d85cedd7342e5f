import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from signals import SHARED_AUDIO, chord, clipped_chord, needs_shared_audio, quantised

from spade_core import detect
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.marking import find_clipping
from spade_core.samples.arrays import CHUNK_FRAMES
from spade_core.samples.metrics import level_for_sdr
from spade_core.settings.overrides import Overrides


def sine(pitch, amplitude=1.0, phase=0.0, rate=48_000):
    return amplitude * np.sin(2 * np.pi * pitch * np.arange(rate) / rate + phase)


def test_each_side_of_each_channel_has_its_own_level():
    samples = np.clip(chord(channels=4), [-0.5, -1, -0.25, -1], [0.625, 0.375, 1, 1])
    clipping = detect(samples)
    assert clipping.levels == ((0.625, -0.5), (0.375, None), (None, -0.25), (None, None))
    assert [channel.kind for channel in clipping.channels] == ["hard", "hard", "hard", "none"]
    assert [channel.clipped_samples for channel in clipping.channels] == list(
        (samples != chord(channels=4)).sum(axis=0)
    )


@pytest.mark.parametrize("gap", [0, 150, 400])
def test_silence_beside_a_plateau_is_no_second_plateau(gap):
    clipped = np.clip(chord(channels=4)[:, 2], -0.25, 1)
    clipped[7000 : 7000 + gap] = 0
    (found,) = detect(clipped).channels
    np.testing.assert_array_equal(found.positions, np.flatnonzero(clipped == -0.25))


@pytest.mark.parametrize("bits", [8, 16, 24])
def test_integer_full_scale(bits):
    assert detect(quantised(2 * chord(), bits)).levels == ((1 - 2.0 ** (1 - bits), -1),)


@pytest.mark.parametrize("gain", [0.001, 0.37, 5])
def test_a_plateau_is_found_at_any_gain(gain):
    assert detect(quantised(2 * chord(), 16) * gain).levels == (
        pytest.approx((32767 / 32768 * gain, -gain)),
    )


@pytest.mark.parametrize(
    ("dtype", "spread"), [(float, 1e-16), (float, 1e-9), ("f4", 2e-8), ("f4", 2e-7)]
)
def test_a_plateau_that_rounding_has_split_is_found_whole(dtype, spread):
    clipped = clipped_chord(level=0.7 / 2)
    split = (clipped + np.random.default_rng(0).normal(0, spread, clipped.shape)).astype(dtype)
    (found,), (exact,) = detect(split).channels, detect(clipped).channels
    assert len(np.unique(np.abs(split[exact.positions]))) > 1
    np.testing.assert_array_equal(found.positions, exact.positions)
    assert found.levels == pytest.approx(exact.levels, rel=1e-5)


@pytest.mark.parametrize("spread", [3e-7, 5e-7, 1e-6, 2e-6])
def test_a_plateau_that_is_split_wider_is_not_marked_in_part(spread):
    clipped = clipped_chord(level=0.5)
    split = clipped + np.random.default_rng(0).normal(0, spread, clipped.shape)
    on_it = np.flatnonzero(np.abs(clipped) == 0.5)
    assert np.isin(on_it, detect(split).positions[0]).mean() > 0.995


def test_one_flat_top_in_a_long_recording_is_found_across_chunks(monkeypatch):
    monkeypatch.setattr("spade_core.samples.arrays.CHUNK_FRAMES", 1000)
    samples = chord(3)[:, 0] / 2
    samples[4999:5002] = 0.5
    assert detect(samples).channels[0].positions.tolist() == [4999, 5000, 5001]


def test_clipping_of_lone_samples_is_found():
    noise = np.random.default_rng(0).standard_normal(8000)
    assert detect(np.clip(noise, -3, 3)).levels == ((3, -3),)


@pytest.mark.parametrize(
    ("pitch", "level"), [(1000, 0.96875), (3000, 0.5), (20, 0.875), (997, 0.5)]
)
def test_a_clipped_test_tone_is_found(pitch, level):
    assert detect(quantised(np.clip(sine(pitch), -level, level), 16)).levels == ((level, -level),)


@given(
    pitch=st.sampled_from([5, 20, 50, 100, 440, 997, 1000, 3000, 6000, 12_000])
    | st.floats(5, 9000),
    amplitude=st.floats(0.02, 1),
    phase=st.floats(0, 6.3),
    bits=st.sampled_from([8, 12, 16, 24]),
    dither=st.booleans(),
)
def test_a_round_crest_that_repeats_its_value_is_not_clipping(
    pitch, amplitude, phase, bits, dither
):
    step = 2.0 ** (1 - bits)
    noise = dither * step * np.random.default_rng(0).triangular(-1, 0, 1, 48_000)
    tone = quantised(sine(pitch, amplitude * (1 - 2 * step), phase) + noise, bits)
    assert detect(tone).clipped_samples == 0


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(quantised(chord() / 0.9, 16), id="normalised"),
        pytest.param(chord() * 1.5, id="float past full scale"),
        pytest.param(quantised(chord() / 30, 8), id="quiet 8-bit"),
        pytest.param(np.tile(chord(0.2), (12, 1)), id="a loop"),
        pytest.param(np.zeros(500), id="silence"),
        pytest.param(np.full(500, 0.1), id="silence with an offset"),
        pytest.param(np.sign(sine(100, phase=0.1)), id="square wave"),
        pytest.param(np.r_[np.zeros(4000), np.abs(sine(100))], id="never below zero"),
        pytest.param(np.array([1.0]), id="one sample"),
        pytest.param(0.7 * quantised(sine(20, 0.9), 8), id="8-bit, turned down"),
        pytest.param(
            np.sin(np.arange(48_000, dtype=np.float32) * np.float32(np.pi / 24)),
            id="tone in float32",
        ),
    ],
)
def test_healthy_audio_has_no_levels(samples):
    assert detect(samples).levels == ((None, None),)


@pytest.mark.parametrize(
    ("upper", "lower", "expected"),
    [
        (0.25, -0.125, (0.25, -0.125)),
        ("0.25", "0.125", (0.25, -0.125)),
        ("-20dB", "\N{MINUS SIGN}20 dBFS", (0.1, -0.1)),
        (0.25, None, (0.25, -0.5)),
        ("none", None, (None, -0.5)),
        ("-6dB", "-6dB", (0.5, -0.5)),
        (0.8, 0.8, (0.8, -0.8)),
    ],
)
def test_given_levels_replace_the_detected_ones(upper, lower, expected):
    assert find_clipping(clipped_chord(), Overrides.parse(upper, lower)).levels == (
        pytest.approx(expected),
    )


@given(pitch=st.floats(30, 2000), level=st.floats(0.2, 0.8), bits=st.sampled_from([16, 24]))
def test_the_round_side_of_a_tone_that_clips_on_the_other_has_no_level(pitch, level, bits):
    tone = quantised(np.minimum(sine(pitch, 0.99), level), bits)
    assert detect(tone).levels == (pytest.approx((level, None), abs=1e-4),)


def test_the_description():
    samples = 0.3 * np.sin(np.arange(1000) / 9)
    samples[100:110] = samples[500:514] = 0.5
    assert detect(samples).describe() == "Clipped at -6.0 dB. 2.4 % of samples, in 1 passage."


@pytest.mark.lengthy
@needs_shared_audio
def test_real_recordings_are_healthy_until_they_are_clipped():
    paths = [*SHARED_AUDIO.glob("survey/*.wav"), *SHARED_AUDIO.glob("everyday/*.flac")]
    assert paths
    for path in paths:
        clean, _ = soundfile.read(path, dtype="float32")
        assert detect(clean).clipped_samples == 0, path
        for input_sdr in (1, 20):
            level = level_for_sdr(clean, input_sdr)
            found = detect(np.clip(clean, -level, level)).clipped_samples
            assert found >= 0.998 * np.count_nonzero(np.abs(clean) >= level), path


@pytest.mark.parametrize("bits", [4, 8, 16])
def test_the_highest_values_are_counted_across_chunks(bits):
    noise = np.random.default_rng(bits).normal(0, 0.2, 3 * CHUNK_FRAMES + 77)
    wave = quantised(noise * np.linspace(0.5, 1, len(noise)), bits)
    peaks = Peaks(wave, None)
    for side in (1, -1):
        values, counts = np.unique(side * wave, return_counts=True)
        assert np.array_equal(peaks.highest[side], [values[::-1][:16], counts[::-1][:16]])
