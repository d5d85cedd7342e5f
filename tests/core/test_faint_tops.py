"""Tops that the network alone would lose: short, few, sunken, or outnumbered by stray ones."""

import numpy as np
import pytest
import scipy.signal
import soundfile
from chains import CHAINS, butterworth, fitted
from damage import Case, clipped, stored
from repairing import fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core import detect
from spade_core.samples.metrics import level_for_sdr

pytestmark = pytest.mark.lengthy

RATE = 16_000


def clipped_at_full_scale(loud):
    return Case(loud.clip(-1, 1), loud, RATE, loud >= 1, loud <= -1)


def behind_a_low_cut(case, order, hertz, gain=0.4):
    return stored(case.through(lambda x: butterworth(gain * x, RATE, order, hertz, "highpass")), 16)


def clamped_behind_a_low_cut(clean, input_sdr, order, hertz):
    case = clipped_at_full_scale(clean / level_for_sdr(clean, input_sdr))
    return behind_a_low_cut(case, order, hertz, 1)


def share_marked(case, channel=0, start=0):
    true = start + np.flatnonzero((case.high | case.low)[start:, channel])
    return np.isin(true, detect(case.damaged, rate=case.rate).positions[channel]).mean()


def word_then_hiss(height):
    hiss = butterworth(np.random.default_rng(1).standard_normal((8000, 1)), RATE, 2, 4000, "high")
    word = clipped(syllables(1.5, RATE, 1), RATE).reference
    return np.vstack([word, 0 * hiss, height * hiss * np.hanning(8000)[:, np.newaxis]])


def test_single_samples_on_a_clean_level_are_marked_behind_a_filter():
    case = behind_a_low_cut(clipped_at_full_scale(word_then_hiss(1.5)), 1, 80, 0.5)
    assert share_marked(case, start=24_000) > 0.99


def test_a_hiss_that_swings_from_rail_to_rail_does_not_hide_pre_emphasis():
    case = clipped_at_full_scale(word_then_hiss(1.5))
    case = stored(case.through(lambda x: scipy.signal.lfilter([0.4, -0.36], 1, x, axis=0)), 16)
    assert share_marked(case) > 0.99


@needs_shared_audio
@pytest.mark.parametrize("input_sdr", [16, 20])
def test_a_clamp_does_not_hide_the_short_tops_of_speech(input_sdr):
    clean, _ = soundfile.read(SHARED_AUDIO / "everyday" / "speech_female_16k.flac", always_2d=True)
    case = clamped_behind_a_low_cut(clean, input_sdr, 1, 10)
    assert "then a low cut" in detect(case.damaged, rate=RATE).describe()
    assert case.gain(fast(case.damaged, RATE)) > 8


@needs_shared_audio
@pytest.mark.parametrize(("input_sdr", "order", "hertz"), [(16, 1, 30), (16, 2, 40), (20, 1, 30)])
def test_a_clamp_on_much_of_each_top_does_not_pass_for_the_clipping(input_sdr, order, hertz):
    clean, _ = soundfile.read(SHARED_AUDIO / "everyday" / "speech_female_16k.flac", always_2d=True)
    case = clamped_behind_a_low_cut(clean, input_sdr, order, hertz)
    assert case.gain(fast(case.damaged, RATE)) > 8


def test_every_clamped_sample_is_repaired_with_the_tops_under_it():
    case = clamped_behind_a_low_cut(syllables(2, RATE, 3), 20, 1, 20)
    clamped = np.flatnonzero(np.abs(case.damaged) > 0.9999)
    assert np.isin(clamped, detect(case.damaged, rate=RATE).positions[0]).all()
    assert case.gain(fast(case.damaged, RATE)) > 25


@pytest.mark.parametrize(
    ("seed", "input_sdr", "order", "hertz"), [(4, 14, 2, 100), (5, 20, 1, 150)]
)
def test_a_plateau_that_may_be_a_clamp_gets_no_false_promise(seed, input_sdr, order, hertz):
    case, reports = clamped_behind_a_low_cut(syllables(2, RATE, seed), input_sdr, order, hertz), []
    gain = case.gain(fast(case.damaged, RATE, report=reports.append))
    assert gain > 1
    assert reports[0].expected_improvement is None


@needs_shared_audio
@pytest.mark.parametrize(
    ("name", "start", "input_sdr"),
    [("speech_female_16k", 4, 32), ("speech_female_44k", 4, 26), ("speech_male_44k", 2, 28)],
)
def test_a_hint_of_other_tops_does_not_blur_a_clean_plateau(name, start, input_sdr):
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / f"{name}.flac", always_2d=True)
    clean = clean[start * rate : (start + 2) * rate]
    damaged = (clean / level_for_sdr(clean, input_sdr)).clip(-1, 1)
    marked = detect(damaged, rate=rate).positions[0]
    assert np.array_equal(marked, np.flatnonzero(np.abs(damaged) == 1))


def pair(seed, right_peak):
    clean = melody(2, RATE, seed).astype(float)
    loud = clean / np.abs(clean).max(axis=0) * [3, right_peak]
    return behind_a_low_cut(clipped_at_full_scale(loud), 2, 150)


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_lightly_clipped_channel_borrows_its_neighbour_s_filter(seed):
    assert share_marked(pair(seed, 1.5), channel=1) > 0.9


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_borrowed_filter_finds_nothing_in_a_healthy_channel(seed):
    left, right = detect(pair(seed, 0.99).damaged, rate=RATE).positions
    assert len(left)
    assert not len(right)


def test_tops_that_sink_under_a_steep_low_cut_are_marked():
    frames = np.arange(24_000)[:, np.newaxis]
    bass = 0.6 * np.sin(2 * np.pi * 120 * frames / 8000) * np.sin(frames / 1500) ** 2
    case = clipped(melody(3, 8000, 15)[:, :1] + bass, 8000)
    case = stored(fitted(case.through(lambda x: butterworth(x, 8000, 3, 300, "highpass"))), 10)
    assert case.gain(fast(case.damaged, 8000)) > 13.3


def test_a_quiet_distorted_instrument_sets_no_level():
    loud = clipped(melody(1, 44_100, 1)[:, :1], 44_100).damaged
    distorted = np.maximum(0.6 * melody(2, 44_100, 6)[:, :1], -0.048)
    song = np.vstack([loud, distorted, loud])
    song += 0.004 * np.random.default_rng(0).standard_normal(song.shape)
    found = detect(song, rate=44_100)
    assert found.levels[0].lower < -0.9
    assert np.mean(np.abs(song[found.positions[0]]) < 0.5) < 0.01


def whistle(hertz, input_sdr):
    time = np.arange(48_000)[:, np.newaxis] / 48_000
    phases = hertz * (2 * np.pi * time + np.sin(2 * np.pi * 13 * time) / 26)
    clean = np.sin(phases) * np.sin(2 * np.pi * 3 * time).clip(0) ** 2
    clean += 1e-3 * np.random.default_rng(0).standard_normal(clean.shape)
    return clipped_at_full_scale(clean / level_for_sdr(clean, input_sdr))._replace(rate=48_000)


@pytest.mark.parametrize("hertz", [4400, 5400])
def test_the_crests_of_a_whistle_do_not_blur_its_plateau(hertz):
    case = whistle(hertz, 30)
    marked = detect(case.damaged, rate=case.rate).positions[0]
    assert np.array_equal(marked, np.flatnonzero(case.high | case.low))


def test_the_flanks_of_a_whistle_hold_its_repair_down():
    case = fitted(whistle(5400, 25).through(lambda x: butterworth(x, 48_000, 1, 100, "highpass")))
    assert case.gain(fast(case.damaged, case.rate)) > 15


def test_a_clamp_on_a_raised_file_does_not_pass_for_the_clipping():
    chain = CHAINS["raised from 16 kHz, and clamped"]
    case = chain(syllables(2, 44_100), 44_100, np.random.default_rng(0))
    assert case.gain(fast(case.damaged, case.rate)) > 8


@pytest.mark.parametrize("pause", [0, 9000, 110_000])
def test_tops_are_marked_alike_wherever_the_sound_starts(pause):
    case = CHAINS["both, with hiss"](syllables(1, 44_100), 44_100, np.random.default_rng(0))
    late = np.pad(case.damaged, ((pause, 0), (0, 0)))
    marked, clipped = detect(late, rate=44_100).positions[0] - pause, (case.high | case.low)[:, 0]
    assert clipped[marked].sum() > 0.97 * clipped.sum()
    assert len(marked) < 1.3 * clipped.sum()


@pytest.mark.parametrize("gain", [2.0**-16, 2.0**31])
def test_the_marks_do_not_depend_on_the_scale(gain):
    case = CHAINS["both, with hiss"](syllables(1, 44_100), 44_100, np.random.default_rng(0))
    usual, scaled = (detect(g * case.damaged, rate=44_100).positions[0] for g in (1, gain))
    assert len(np.setxor1d(usual, scaled)) < 0.02 * len(usual)
