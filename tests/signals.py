"""Seeded audio for the tests."""

from pathlib import Path

import numpy as np
import pytest

RATE = 8000
SPADE_METHODS = ["a-spade", "s-spade", "s-spade-original", "s-spade-omp"]
SHARED_AUDIO = Path(__file__).parents[2] / "shared" / "audio"

needs_shared_audio = pytest.mark.skipif(
    not SHARED_AUDIO.is_dir(), reason="the recordings in ../shared/audio are not here"
)


def chord(seconds=1.0, channels=1, rate=RATE, seed=0, dtype=np.float32):
    """A few steady tones over faint noise, with a peak of 0.9 in each channel."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate))[:, np.newaxis] / rate
    signal = 0.001 * rng.standard_normal((len(time), channels))
    for loudness in (1, 0.7, 0.5, 0.3):
        pitch = rng.uniform(90, 700, channels)
        signal += loudness * np.sin(2 * np.pi * pitch * time + rng.uniform(0, 6, channels))
    return (0.9 * signal / np.abs(signal).max(axis=0)).astype(dtype)


def clipped_chord(*args, level=0.5, **options):
    return np.clip(chord(*args, **options), -level, level)


def quantised(signal, bits):
    scale = 2 ** (bits - 1)
    return np.clip(np.rint(signal * scale), -scale, scale - 1) / scale


def syllables(seconds=1.0, rate=RATE, seed=0):
    """Something like speech: short bursts of a gliding, buzzy tone, with a peak of 0.9."""
    time = np.arange(round(seconds * rate))[:, np.newaxis] / rate
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.cumsum(150 + 50 * np.sin(17 * time) + 20 * np.sin(41 * time), 0) / rate
    voice = sum(np.sin(n * phase + rng.uniform(0, 6)) / n for n in range(1, 9))
    signal = voice * np.sin(13 * time) ** 2 * (1.5 + np.sin(5 * time))
    signal += 0.003 * rng.standard_normal(time.shape)
    return (0.9 * signal / np.abs(signal).max()).astype(np.float32)


def melody(seconds=1.0, rate=RATE, seed=0):
    """Plucked notes spread over a stereo pair, in faint noise, with a peak of 0.9."""
    rng = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate))[:, np.newaxis] / rate
    signal = 0.004 * rng.standard_normal((len(time), 2))
    for onset in np.arange(-0.3, seconds, 0.15):
        pitch, age = 110 * 2 ** (rng.integers(0, 28) / 12), np.maximum(time - onset, 0)
        tone = sum(np.sin(2 * np.pi * n * pitch * age + rng.uniform(0, 6)) / n for n in range(1, 7))
        signal += tone * (np.exp(-3 * age) - np.exp(-200 * age)) * rng.uniform(0.3, 1, 2)
    return (0.9 * signal / np.abs(signal).max()).astype(np.float32)
