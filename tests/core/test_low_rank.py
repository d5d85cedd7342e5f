"""The low-rank and learned methods, and what `auto` makes of them."""

import re
import threading

import numpy as np
import pytest
import scipy.signal
from chains import both_with_hiss
from hypothesis import given
from hypothesis import strategies as st
from signals import RATE, chord, clipped_chord, melody, syllables

from spade_core import Cancelled, declip, detect
from spade_core.detection.marking import find_clipping
from spade_core.pipeline import passages, recipes
from spade_core.pipeline.material import Material
from spade_core.pipeline.mixes import mix_for
from spade_core.pipeline.tally import Tally
from spade_core.pipeline.work import Damaged
from spade_core.samples.bounds import Bounds
from spade_core.samples.metrics import delta_sdr, level_for_sdr
from spade_core.settings.methods import make_settings
from spade_core.settings.overrides import Overrides
from spade_core.solvers import learned
from spade_core.solvers.fft_plan import fft_plan
from spade_core.solvers.plateaus import offset_of
from spade_core.solvers.stft import Stft


def clip(clean, input_sdr):
    level = level_for_sdr(clean, input_sdr)
    return np.clip(clean, -level, level)


def gain(clean, input_sdr, **options):
    clipped = clip(clean, input_sdr)
    return delta_sdr(clean, clipped, declip(clipped, RATE, **options))


def material(clipped):
    passage = passages.Passage(tuple(range(clipped.shape[1])), 0, len(clipped), 0, 0)
    return Material.of(passages.Excerpt(Damaged(clipped, RATE, detect(clipped)), passage, 0))


def report_of(clipped, **options):
    reports = []
    restored = declip(clipped, RATE, report=reports.append, **options)
    return restored, *reports


def test_auto_is_the_default():
    assert make_settings().method == "auto"


@pytest.mark.parametrize("method", ["auto", "low-rank", "learned"])
def test_the_residual_falls_as_the_tones_grow_in_number(method):
    reports = []
    declip(clipped_chord(), RATE, method=method, progress=reports.append)
    last = reports[-1]
    assert (last.fraction, last.epsilon) == (1, 0)
    assert last.residual < last.residuals[0] / 10
    assert last.k > last.ks[0]


def test_cancelling_stops_within_one_iteration(monkeypatch):
    cancel, transforms, synthesise = threading.Event(), [], Stft.synthesise

    def cancel_in_the_third(self, *arguments):
        transforms.append(self)
        if len(transforms) == 3:
            cancel.set()
            assert monitors[0].stop.wait(10)
        return synthesise(self, *arguments)

    monitors, solve = [], passages._solve
    monkeypatch.setattr(passages, "_solve", lambda *args: monitors.append(args[-1]) or solve(*args))
    monkeypatch.setattr(Stft, "synthesise", cancel_in_the_third)
    with pytest.raises(Cancelled):
        declip(clipped_chord(3), RATE, jobs=1, cancel=cancel)
    assert len(transforms) == 3


@given(seconds=st.floats(0.1, 30), seed=st.integers(0, 99))
def test_the_passages_cover_each_clipped_sample_exactly_once(seconds, seed):
    rng = np.random.default_rng(seed)
    samples = np.zeros((round(100 * seconds), 1))
    samples[rng.random(len(samples)) < rng.choice([0.005, 0.5])] = 1
    clipping = find_clipping(samples, Overrides.parse(1, "none"))
    positions, total = clipping.channels[0].positions, np.zeros(len(samples))
    for passage in passages._passages(Damaged(samples, 100, clipping), (0,), 3):
        frames = np.arange(max(passage.span[0], 0), min(passage.span[1], len(samples)))
        total[frames] += passage.weights(frames)
    np.testing.assert_allclose(total[positions], 1)


def test_passages_leave_no_seam():
    clean, clipped = chord(6), clipped_chord(6)
    restored = declip(clipped, RATE)
    seam = slice(round(2.9 * RATE), round(3.1 * RATE))
    elsewhere = slice(RATE, 2 * RATE)
    at_seam, away = (delta_sdr(clean[at], clipped[at], restored[at]) for at in (seam, elsewhere))
    assert at_seam > away - 3 > 25


def test_a_recording_that_ends_in_mid_note_is_restored_to_its_ends():
    tone = np.sin(0.05 * np.arange(RATE) + 1)
    error = np.abs(declip(np.clip(tone, -0.7, 0.7), RATE) - tone)
    assert error[50:-50].max() < 0.03
    # The last top has only one flank to go by. Clipping took 0.3 off it.
    assert error.max() < 0.08


@pytest.mark.parametrize("way", [1, -1])
def test_a_long_top_that_an_end_of_the_recording_cuts_does_not_shoot_up(way):
    voice = np.pad(syllables(1)[:, 0], (RATE // 4, 0))
    thump = -0.8 * np.exp(-np.arange(len(voice)) / (0.025 * RATE))
    clean = (voice + thump)[::way]
    clipped, end = clean.clip(-0.5, 0.5), thump[::way] < -0.5
    assert delta_sdr(clean[end], clipped[end], declip(clipped, RATE)[end]) > 0


@pytest.mark.lengthy
def test_the_finish_of_best_improves_on_the_mean_of_its_runs_for_clean_notes(monkeypatch):
    clean = melody(2)[:, :1]
    clipped = clip(clean, 10)
    finished = declip(clipped, RATE, preset="best")
    monkeypatch.setattr(recipes, "mix_for", lambda *given: mix_for(*given)._replace(finish=None))
    mean = declip(clipped, RATE, preset="best")
    assert delta_sdr(clean, clipped, finished) > delta_sdr(clean, clipped, mean)


def test_auto_takes_long_blocks_for_held_notes_and_short_ones_for_speech():
    assert material(clip(chord(3), 12)).block_ms > 200
    assert material(clip(syllables(3), 12)).block_ms < 100


def test_auto_works_longer_on_heavier_damage():
    def iterations(input_sdr):
        reports = []
        declip(clip(chord(), input_sdr), RATE, progress=reports.append)
        return reports[-1].iteration

    assert iterations(2) > 2 * iterations(20)


@pytest.mark.lengthy
@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize(("hertz", "level"), [(110, 0.7), (1000, 0.7), (1000, 0.5)])
def test_a_steady_tone_comes_back_all_but_exactly(preset, hertz, level):
    tone = np.sin(2 * np.pi * hertz * np.arange(44_100) / 44_100 + 1)
    clipped = np.clip(tone, -level, level)
    assert delta_sdr(tone, clipped, declip(clipped, 44_100, preset=preset)) > 45


def test_a_run_that_settles_stops_early_and_spares_the_others():
    tone = np.sin(0.3 * np.arange(2 * RATE))[:, np.newaxis]
    clipped = clip(tone, 4)
    restored, report = report_of(clipped)
    first, *others = mix_for("balanced", material(clipped), RATE).runs
    assert others
    assert int(re.search(r"(\d+) iterations\.", report.chosen)[1]) < 0.8 * first.recipe.iterations
    assert delta_sdr(tone, clipped, restored) > 25


def test_a_deep_note_is_not_pushed_past_its_true_height():
    note = np.sin(0.03 * np.arange(RATE))
    assert declip(np.clip(note, -0.6, 0.6), RATE).max() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("rate", [8000, 16_000, 22_050, 48_000, 96_000, 176_400, 352_800])
def test_the_network_repairs_a_voice_at_any_rate(rate):
    clean = syllables(0.5, rate)
    clipped = clip(clean, 10)
    assert delta_sdr(clean, clipped, declip(clipped, rate, method="learned", preset="fast")) > 8


@given(rate=st.integers(1, 768_000), block_ms=st.floats(1, 500))
def test_the_fft_can_take_the_networks_blocks_at_any_rate(rate, block_ms):
    length = learned.Recipe.near(block_ms, rate, joint=False).length
    assert 2 * (len(fft_plan(length).order) - 1) == length


@pytest.mark.parametrize(("method", "sound"), [("learned", melody), ("low-rank", syllables)])
def test_a_high_rate_costs_the_repair_little(method, sound):
    def gain(rate):
        clean = scipy.signal.resample_poly(sound(1.5, 16_000)[:, :1], rate, 16_000)
        clipped = clip(clean, 12)
        return delta_sdr(clean, clipped, declip(clipped, rate, method=method, preset="fast"))

    assert gain(192_000) > gain(48_000) - 3


def test_auto_gives_the_network_a_voice_but_no_hiss():
    hiss = np.random.default_rng(0).standard_normal((RATE, 1), np.float32)
    assert material(clip(syllables(), 12)).voice
    assert not material(clip(hiss, 12)).suits_network
    assert gain(hiss, 12) > 0


@pytest.mark.lengthy
def test_balanced_gives_the_network_music_whose_marks_are_guessed():
    clean = melody(2, seed=1)
    filtered = both_with_hiss(clean, RATE, np.random.default_rng(0))
    restored, report = report_of(filtered.damaged)
    assert "low-rank and learned" in report.chosen
    assert filtered.gain(restored) > 20
    assert "learned" not in report_of(clip(clean, 12))[1].chosen


def test_a_pair_is_repaired_together_only_where_its_channels_have_something_in_common():
    assert material(clip(syllables(2) * np.float32([1, 0.6]), 12)).joint
    unrelated = np.hstack([chord(2, seed=1), chord(2, seed=2)])
    assert gain(unrelated, 12) > gain(unrelated, 12, method="low-rank", stereo="separate") - 1


@pytest.mark.parametrize("method", ["auto", "low-rank", "learned"])
def test_mono_that_was_saved_as_stereo_is_repaired_as_mono(method):
    mono = clip(syllables(), 12)
    restored = declip(np.hstack([mono, mono]), RATE, method=method)
    np.testing.assert_array_equal(restored, np.tile(declip(mono, RATE, method=method), 2))


@pytest.mark.lengthy
@pytest.mark.parametrize("method", ["auto", "learned"])
@pytest.mark.parametrize("other", ["silence", "hiss", "a quiet voice"])
@pytest.mark.parametrize("side", [0, 1])
def test_a_voice_beside_an_unrelated_channel_is_repaired_as_mono(side, other, method):
    mono = clip(syllables(), 12)
    beside = {
        "silence": np.zeros_like(mono),
        "hiss": 1e-3 * np.random.default_rng(0).standard_normal(mono.shape, np.float32),
        "a quiet voice": 0.1 * syllables()[::-1],
    }[other]
    restored = declip(np.roll(np.hstack([mono, beside]), side, 1), RATE, method=method)
    np.testing.assert_array_equal(restored[:, [side]], declip(mono, RATE, method=method))
    np.testing.assert_array_equal(restored[:, [1 - side]], beside)


def test_two_voices_are_repaired_one_after_the_other_with_one_run_of_progress():
    pair, seen = clip(np.hstack([syllables(), syllables()[::-1]]), 12), []
    restored = declip(pair, RATE, progress=seen.append)
    for own, channel in zip(restored.T, pair.T, strict=True):
        # Their passages start together, so the blocks lie a little differently.
        np.testing.assert_allclose(own, declip(channel.copy(), RATE), atol=0.01)
    fractions = [one.fraction for one in seen]
    assert fractions == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)
    assert {one.channel for one in seen} == {0}


@pytest.mark.parametrize("delay", [0, 40])
def test_a_voice_that_both_channels_hear_is_not_repaired_apart(delay):
    pair = np.hstack([syllables(), 0.7 * np.roll(syllables(), delay)])
    assert material(clip(pair, 12)) is not None


def test_identical_channels_keep_levels_of_their_own():
    pair = np.tile(clip(syllables(), 12), 2)
    restored = declip(pair, RATE, lower=["none", -pair.min()])
    assert restored[:, 0].min() == pair.min() > restored[:, 1].min()


def test_the_quieter_channel_tells_what_the_louder_lost():
    # A little sound of its own, or it would be a safety track, and need no solver.
    noises = np.random.default_rng(0).standard_normal((RATE, 2), np.float32)
    pair = noises @ np.float32([[1, 0.2], [0, 0.012]])
    assert gain(pair, 15) > 10 > 1 > gain(pair, 15, method="low-rank", stereo="separate")


def test_it_tells_even_where_it_hears_the_sound_later():
    noise, own = np.random.default_rng(0).standard_normal((2, 2 * RATE), np.float32)
    pair = np.column_stack([noise, 0.2 * np.roll(noise, 5) + 0.012 * own])
    by_tone, joint = (gain(pair, 15, method="low-rank", stereo=how) for how in ("by-tone", "joint"))
    assert by_tone > joint + 2


def test_auto_says_what_it_chose():
    pair = clip(syllables(1) * np.float32([1, 0.6]), 12)
    chosen = report_of(pair, preset="best")[1].chosen
    assert chosen.startswith("Auto chose low-rank and learned: blocks of ")
    assert chosen.endswith("results, the channels together.")
    assert report_of(pair, method="low-rank")[1].chosen == ""


def test_the_estimate_changes_no_bit_of_the_repair():
    np.testing.assert_array_equal(report_of(clipped_chord())[0], declip(clipped_chord(), RATE))


@pytest.mark.lengthy
@pytest.mark.parametrize("method", ["auto", "a-spade"])
@pytest.mark.parametrize("noise", [0.03, 0.1])
def test_the_estimate_is_near_the_true_improvement(method, noise):
    clean = chord(3) + noise * np.random.default_rng(1).standard_normal((3 * RATE, 1))
    clipped = clip(clean, 15)
    restored, report = report_of(clipped, method=method)
    assert -7.5 < report.expected_improvement - delta_sdr(clean, clipped, restored) < 0
    assert f"fall by {report.expected_improvement:.0f} dB or more" in report.describe()


def test_the_trials_run_beside_the_repair(monkeypatch):
    done, add = [], Tally.add
    monkeypatch.setattr(Tally, "add", lambda *args: done.append(args[0].damaged) or add(*args))
    clipped = clipped_chord(8)
    report_of(clipped, preset="fast")
    is_trial = [len(damaged.samples) < len(clipped) for damaged in done]
    assert is_trial != sorted(is_trial)


def test_there_is_no_estimate_where_a_few_peaks_hold_most_of_the_damage():
    clean = chord(3)
    assert report_of(clean.clip(-0.7, 0.7))[1].expected_improvement is not None
    clean[RATE : RATE + RATE // 100] *= 1 + 7 * np.hanning(RATE // 100)[:, np.newaxis]
    assert report_of(clean.clip(-0.7, 0.7))[1].expected_improvement is None


@pytest.mark.parametrize(("bursts", "is_given"), [(1, False), (5, True)])
def test_there_is_no_estimate_where_one_moment_holds_all_the_damage(bursts, is_given):
    burst = chord(0.6)
    burst[: RATE // 20] *= 0.1
    burst[RATE // 5 :] *= 0.1
    report = report_of(np.tile(burst, (bursts, 1)).clip(-0.5, 0.5))[1]
    assert (report.expected_improvement is not None) == is_given


def test_there_is_no_estimate_where_every_peak_is_clipped():
    report = report_of(np.clip(np.sin(0.05 * np.arange(RATE)), -0.7, 0.7))[1]
    assert report.expected_improvement is None
    assert "no estimate" in report.describe()


@pytest.mark.parametrize(("offset", "rumble"), [(0.1, 0), (0, 0.1)])
def test_an_offset_is_found_but_rumble_in_a_pause_is_none(offset, rumble):
    time = np.arange(4 * RATE) / RATE
    pause = time < 1.5
    y = offset + np.where(pause, 0, np.sin(2 * np.pi * 200 * time))
    y += rumble * np.sin(2 * np.pi * time / 4)
    assert offset_of(y, Bounds(y, y), RATE) == pytest.approx(offset, abs=1e-3)
