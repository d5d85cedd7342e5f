"""Sound that did not clip is left alone, however flat it looks."""

import numpy as np
import pytest
import scipy.signal
from chains import HEALTHY
from damage import DAMAGES
from peer import needs_ffmpeg
from repairing import RATE, fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core import detect
from spade_core.audio.read import read_audio


@pytest.mark.parametrize("name", ["clean plateau", "resampled"])
def test_a_louder_healthy_take_beside_a_clipped_one_is_not_taken_for_clipped(name):
    case = DAMAGES[name](melody(3, rate=RATE)[:, :1], RATE)
    healthy = melody(0.7, rate=case.rate, seed=1)[:, :1]
    healthy *= 1.8 * case.damaged.max() / healthy.max()
    restored = fast(np.vstack([case.damaged, 0 * healthy, healthy]), case.rate)
    assert case.gain(restored[: len(case.damaged)]) > 8
    assert np.mean(restored[-len(healthy) :] != healthy) < 0.001
    np.testing.assert_allclose(restored[-len(healthy) :], healthy, atol=0.01)


@pytest.mark.parametrize("name", ["clean plateau", "high-pass 20 Hz", "tanh"])
def test_our_own_repair_is_left_alone(name):
    case = DAMAGES[name](syllables(2, 16_000), 16_000)
    assert not detect(fast(case.damaged, 16_000)).clipped_samples


@needs_ffmpeg
@needs_shared_audio
@pytest.mark.parametrize("version", HEALTHY)
def test_healthy_speech_is_left_alone(version):
    speech = read_audio(SHARED_AUDIO / "reported" / "healthy_speech.flac")
    samples = HEALTHY[version](speech.samples, speech.rate, np.random.default_rng(0))
    assert not detect(samples).clipped_samples


@needs_shared_audio
def test_a_triangle_bass_under_real_music_is_not_bent_into_a_plateau():
    music = read_audio(SHARED_AUDIO / "everyday" / "folkpop.flac").samples[: 3 * 44_100, 0]
    bass = scipy.signal.sawtooth(2 * np.pi * 55 * np.arange(len(music)) / 44_100, 0.5)
    assert not detect(0.35 * bass + 0.14 * music / np.abs(music).max()).clipped_samples
