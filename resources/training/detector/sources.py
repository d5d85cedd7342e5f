"""Healthy waves to start from: recordings at any rate and pitch, and synthesised sound."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import scipy.signal

from spade_core.samples.arrays import Floats
from training.corpus import Clip, clips
from training.detector.synthesiser import synthesised

_CLIP_SECONDS, _CLIPS_OF_A_FILE = 5, 24
_TURNED_SHARE, _THIN_SHARE = 0.4, 0.25

Groups = Sequence[Sequence[Clip]]


def groups_in(folders: Sequence[Path]) -> list[list[Clip]]:
    """A folder that is given several times is held in memory once."""
    read = {one: list(clips([one], _CLIP_SECONDS, _CLIPS_OF_A_FILE)) for one in set(folders)}
    return [read[folder] for folder in folders]


def source(
    groups: Groups,
    rate: int,
    length: int,
    random: np.random.Generator,
    synthesised_share: float = 0.2,
) -> Callable[[bool], Floats]:
    """Draws equally often from each of `groups`, such as speech and music."""

    def draw(stays_healthy: bool) -> Floats:
        if random.random() < synthesised_share:
            return synthesised(rate, length, random, flat=stays_healthy)
        return recorded(random_clip(groups, random), rate, length, random)

    return draw


def random_clip(groups: Groups, random: np.random.Generator) -> Clip:
    group = groups[int(random.integers(len(groups)))]
    return group[int(random.integers(len(group)))]


def recorded(clip: Clip, rate: int, length: int, random: np.random.Generator) -> Floats:
    """A loud part of one channel, with a random pitch, tilt and polarity."""
    up, down = 24, max(round(24 * clip.rate / rate * 2 ** random.normal(0, 0.2)), 1)
    needed = length * down // up + 1
    channel = clip.samples[:, random.integers(clip.samples.shape[1])]
    starts = random.integers(max(len(channel) - needed, 0) + 1, size=2)
    part = max((channel[start : start + needed] for start in starts), key=np.std)
    wave = scipy.signal.resample_poly(part, up, down)[:length].astype(float)
    if random.random() < 0.4:
        low = scipy.signal.lfilter(*scipy.signal.butter(1, 2 ** random.uniform(-8, -3)), wave)
        wave += (2 ** random.uniform(-1.5, 1.5) - 1) * low
    if random.random() < _THIN_SHARE:
        # A small microphone leaves a voice little bass, so its tops are a few samples long.
        cut = scipy.signal.butter(1, 150 * 2 ** random.uniform(0, 4), "high", fs=rate)
        wave = scipy.signal.lfilter(*cut, wave)
    if random.random() < _TURNED_SHARE:
        wave = _with_phases_turned(wave, rate, random)
    return np.asarray(random.choice([-1, 1]) * np.pad(wave, (0, length - len(wave))))


def _with_phases_turned(wave: Floats, rate: int, random: np.random.Generator) -> Floats:
    """Another microphone or room gives the same voice peaks of quite another shape."""
    for _ in range(random.integers(1, 4)):
        hertz = 100 * 2 ** random.uniform(0, 4.5)
        _, poles = scipy.signal.iirpeak(hertz, random.uniform(0.7, 3), rate)
        wave = scipy.signal.lfilter(poles[::-1], poles, wave)
    return wave
