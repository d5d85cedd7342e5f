"""On a clock that follows the pitch, a gliding voice holds its note, and is repaired better."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import chord, syllables

from spade_core import declip
from spade_core.pipeline import recipes
from spade_core.samples.bounds import Bounds
from spade_core.samples.metrics import delta_sdr
from spade_core.solvers.warp import Warp, WarpedRepair


def vibrato(rate):
    """A second of a buzz whose pitch swings by 10 %, and the logarithm of that pitch."""
    log_pitch = np.log(140) + 0.1 * np.sin(2 * np.pi * 2.5 * np.arange(rate) / rate)
    phase = 2 * np.pi * np.exp(log_pitch).cumsum() / rate
    return sum(np.sin(n * phase + n**2) / n for n in range(1, 15)).astype(np.float32), log_pitch


def plateau_bounds(y, level):
    return Bounds(np.where(y <= -level, -np.inf, y), np.where(y >= level, np.inf, y))


@pytest.mark.parametrize("rate", [8000, 22_050, 48_000])
@pytest.mark.parametrize("gains", [[1], [1e-3], [1, -1], [0, 1]])
def test_the_clock_runs_at_the_speed_of_the_pitch(rate, gains):
    voice, log_pitch = vibrato(rate)
    warp = Warp.following(np.outer(gains, voice).astype(np.float32), rate, 50)
    left = (log_pitch[1:] - np.log(np.diff(warp.clock)))[rate // 10 : -rate // 10]
    assert left.std() < 0.1 * log_pitch.std()


def test_steady_tones_and_silence_keep_the_true_clock():
    for signal in (chord(2).T, np.zeros((1, 8000), np.float32)):
        speeds = np.diff(Warp.following(signal, 8000, 60).clock)[800:-800]
        assert np.ptp(speeds) < 0.01


def test_reading_back_undoes_reading():
    voice, log_pitch = vibrato(16_000)
    warp = Warp.at(3 * (log_pitch - log_pitch.mean()))
    again = warp.read_back(warp.read(voice[np.newaxis]))[0]
    np.testing.assert_allclose(again[20:-20], voice[20:-20], atol=3e-3)


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 1000), st.floats(0.05, 0.8))
def test_a_warped_repair_stays_within_the_bounds_on_either_clock(seed, level):
    rng, clean = np.random.default_rng(seed), syllables(0.3, seed=seed).T
    y = np.clip(clean, -level, level)
    gamma = plateau_bounds(y, np.float32(level))
    warp = Warp.at(0.4 * np.sin(rng.uniform(0, 0.02) * np.arange(y.shape[1])))
    warped = WarpedRepair(warp, y, gamma, clean)
    for signal in (warped.y, warp.read(clean)):
        np.testing.assert_array_equal(warped.gamma.project(signal), signal)
    np.testing.assert_array_equal(warped.unwarped(warp.read(clean)), clean)
    wild = warped.unwarped(rng.normal(size=warped.y.shape).astype(np.float32))
    np.testing.assert_array_equal(gamma.project(wild), wild)


@pytest.mark.parametrize("preset", ["balanced", "best"])
def test_following_the_pitch_repairs_a_gliding_voice_better(preset, monkeypatch):
    clean = syllables(1.5, 16_000)
    y = np.clip(clean, -0.2, 0.2)
    followed = delta_sdr(clean, y, declip(y, 16_000, preset=preset))
    mix_for = recipes.mix_for

    def on_the_true_clock(*args):
        blend = mix_for(*args)
        return blend._replace(runs=[run._replace(glide_ms=None) for run in blend.runs])

    monkeypatch.setattr(recipes, "mix_for", on_the_true_clock)
    assert followed > delta_sdr(clean, y, declip(y, 16_000, preset=preset)) + 0.3
