"""A limiter's ceiling is left alone, and light clipping is not taken for one."""

import numpy as np
import pytest
from chains import HEALTHY, butterworth, limited_by_ffmpeg
from peer import needs_ffmpeg
from repairing import RATE
from signals import chord, melody, quantised, syllables

from spade_core import declip, detect
from spade_core.basics.units import from_db
from spade_core.samples.metrics import sdr

CD_RATE = 44_100


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("length", [RATE // 8, 3 * RATE])
def test_a_limiters_touches_in_a_hiss_are_no_plateau(seed, length):
    random = np.random.default_rng(seed)
    hiss = random.standard_normal((length, 1)) * np.hanning(length)[:, np.newaxis] ** 2
    limited = HEALTHY["limited"](hiss, RATE // 4, random)
    assert np.count_nonzero(np.abs(limited) == np.abs(limited).max()) >= 4
    assert detect(limited).clipped_samples == 0


@pytest.mark.parametrize("share", [0.003, 0.02])
def test_a_clipped_hiss_is_not_taken_for_a_limited_one(share):
    hiss = 0.2 * np.random.default_rng(0).standard_normal((3 * RATE, 1))
    level = np.quantile(np.abs(hiss), 1 - share)
    found = detect(hiss.clip(-level, level))
    assert found.clipped_samples == np.count_nonzero(np.abs(hiss) >= level)


def sibilant(seed, over):
    """So many samples are `over` 1."""
    noise = np.random.default_rng(seed).standard_normal(CD_RATE // 10)
    hiss = butterworth(noise, CD_RATE, 4, (10_000, 13_000), "bandpass")
    hiss *= np.hanning(len(hiss)) ** 2
    return hiss / np.sort(np.abs(hiss))[-over]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("over", [4, 9, 40])
def test_one_clipped_sibilant_is_found(seed, over):
    assert detect(quantised(0.9 * sibilant(seed, over).clip(-1, 1), 16)).clipped_samples == over


@pytest.mark.parametrize("seed", range(3))
def test_a_few_lone_tops_are_repaired(seed):
    true = 0.5 * sibilant(seed, 6)
    clipped = quantised(true.clip(-0.5, 0.5), 16)
    assert sdr(true, declip(clipped, CD_RATE, preset="fast")) > sdr(true, clipped) + 15


@pytest.mark.parametrize("seed", range(3))
def test_a_healthy_sibilant_that_is_looped_has_no_lone_tops(seed):
    assert detect(quantised(np.tile(0.9 * sibilant(seed, 1), 5), 16)).clipped_samples == 0


@pytest.mark.parametrize("copy", [np.copy, np.negative, np.flip])
def test_the_copies_of_one_odd_peak_count_as_one(copy):
    once = sibilant(0, 1).clip(-0.95, 0.95)
    assert np.count_nonzero(np.abs(once) == 0.95) == 1
    assert detect(quantised(np.r_[once, copy(once), once], 16)).clipped_samples == 0


@pytest.mark.parametrize("period", [4, 6, 8])
def test_a_high_tone_that_swells_to_its_level_is_no_sibilant(period):
    frames = np.arange(CD_RATE)
    tone = 0.9 * np.cos(2 * np.pi * frames / period) * np.minimum(frames / 9_000, 1)
    assert detect(quantised(tone, 16)).clipped_samples == 0


@needs_ffmpeg
@pytest.mark.parametrize(("sound", "seed"), [(melody, 3), (syllables, 3), (chord, 0), (chord, 1)])
def test_what_a_limiter_shaves_off_is_no_clipping(sound, seed):
    limited = limited_by_ffmpeg(
        sound(3, rate=CD_RATE, seed=seed), CD_RATE, np.random.default_rng(seed)
    )
    found = detect(limited)
    assert found.clipped_samples == 0
    assert "limiter" in found.describe()
    rounded = limited + np.random.default_rng(0).normal(0, 1e-8, limited.shape)
    assert detect(rounded).clipped_samples == 0


@needs_ffmpeg
@pytest.mark.parametrize("second", [0.7, 4.1, 11.3])
def test_one_real_overload_at_a_limiters_ceiling_is_found(second):
    limited = limited_by_ffmpeg(chord(12, rate=CD_RATE), CD_RATE, np.random.default_rng(0))
    assert detect(limited).clipped_samples == 0
    ceiling, start = limited.max(), round(second * CD_RATE)
    limited[start : start + 300] = (2 * limited[start : start + 300]).clip(-ceiling, ceiling)
    assert detect(limited).clipped_samples > 0


@pytest.mark.parametrize("hertz", [30, 440, 1_000])
def test_a_tone_that_is_a_tenth_of_a_decibel_over_has_clipped(hertz):
    tone = from_db(0.1) * np.sin(2 * np.pi * hertz * np.arange(CD_RATE) / CD_RATE)
    clipped = quantised(0.5 * tone.clip(-1, 1), 16)
    assert detect(clipped).clipped_samples == np.count_nonzero(np.abs(clipped) == 0.5)
