"""Telephone calls, at their own rate and at those that recorders store them at."""

import re
from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from chains import CHAINS, butterworth, fitted
from damage import at_rate, clipped, stored
from peer import needs_ffmpeg
from repairing import fast
from scipy.signal import resample_poly
from signals import SHARED_AUDIO, melody, needs_shared_audio, syllables

from spade_core.audio.read import read_audio
from spade_core.detection import parts
from spade_core.detection.locating.bandwidth import is_a_stored_call
from spade_core.detection.locating.network import network_for
from spade_core.detection.marking import find_clipping
from spade_core.detection.undoing.resampling import Resampling
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import CHUNK_FRAMES
from spade_core.samples.metrics import sdr
from spade_core.samples.patch import Patch
from spade_core.settings.methods import make_settings
from spade_core.settings.overrides import Overrides


@pytest.mark.lengthy
@needs_ffmpeg
@needs_shared_audio
def test_a_telephone_call_is_repaired_better_once_its_rate_is_known():
    gains = {None: [], 8000: []}
    for path in sorted((SHARED_AUDIO / "everyday").glob("speech*")):
        clean = read_audio(path)
        case = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(0))
        for rate, own in gains.items():
            damaged = Damaged(case.damaged, case.rate, find_clipping(case.damaged, rate=rate))
            patch = repair(damaged, make_settings(preset="fast")).patch
            own.append(case.gain(patch.applied(case.damaged)))
    assert min(gains[8000]) >= 0
    assert np.mean(gains[8000]) > np.mean(gains[None]) + 0.3


@needs_ffmpeg
@needs_shared_audio
def test_the_pause_in_a_telephone_call_stays_untouched():
    clean = read_audio(SHARED_AUDIO / "everyday" / "speech_male_44k.flac")
    call = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(1))
    restored, pause = fast(call.damaged, call.rate), slice(42_000, None)
    assert call.gain(restored) > 1
    np.testing.assert_array_equal(restored[pause], call.damaged[pause])


@needs_ffmpeg
def test_the_coarse_high_values_of_a_call_are_not_examined_as_a_take(monkeypatch):
    call = CHAINS["a phone band"](syllables(2, 16_000), 16_000, np.random.default_rng(0))
    monkeypatch.setattr(parts, "examine_as_one", Mock(wraps=parts.examine_as_one))
    assert find_clipping(np.tile(call.damaged, (8, 1)), rate=call.rate).clipped_samples
    assert parts.examine_as_one.call_count == 1


@pytest.mark.parametrize("rate", [11_025, 16_000, 44_100, 96_000])
def test_a_call_is_known_at_any_rate_and_other_clipping_is_not_taken_for_one(rate):
    voice = clipped(syllables(1, rate), rate).through(lambda x: x / 2)
    call = stored(at_rate(at_rate(voice, 8000), rate), 16).damaged
    assert is_a_stored_call(call, rate)
    assert is_a_stored_call(np.hstack([0 * call, call]), rate)
    assert not is_a_stored_call(voice.damaged, rate)
    assert not is_a_stored_call(melody(1, rate).clip(-0.8, 0.8), rate)


@pytest.mark.parametrize("frames", [1, 100, 20_000])
def test_silence_is_no_call(frames):
    assert not is_a_stored_call(np.zeros((frames, 1)), 48_000)


@pytest.mark.parametrize("rate", [11_025, 16_000, 44_100, 96_000])
def test_a_long_call_is_resampled_as_if_in_one_piece(rate):
    random = np.random.default_rng(0)
    samples, way = (
        random.normal(size=(2 * CHUNK_FRAMES + 77, 2)),
        Resampling.from_a_telephone_to(rate),
    )
    call = way.undone(samples)
    assert way.rate_before(rate) == 8000
    np.testing.assert_allclose(call, resample_poly(samples, 8000, rate), atol=1e-12)

    frames = np.r_[0, CHUNK_FRAMES * 8000 // rate + np.arange(-3, 3), len(call) - 1]
    patch = Patch((frames, frames[:0]), (random.normal(size=len(frames)), np.empty(0)))
    sent = way.sent_through(patch, call, samples, None)
    change = resample_poly(patch.applied(call) - call, rate, 8000)[: len(samples)]
    np.testing.assert_allclose(sent.applied(samples), samples + change, atol=1e-12)
    assert len(sent.positions[0]) < 50 * rate / 8000
    assert not len(sent.positions[1])


@cache
def stored_call(rate):
    case = clipped(syllables(2, 16_000), 16_000)
    case = case.through(lambda x: butterworth(x, 16_000, 1, (300, 3400), "bandpass"))
    return stored(at_rate(at_rate(fitted(case), 8000), rate), 16)


def repaired(samples, rate, clipping, span=None):
    patch = repair(Damaged(samples, rate, clipping), make_settings(preset="fast"), span=span).patch
    return patch.applied(samples)


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_the_marks_of_a_stored_call_lie_on_its_clipped_samples(rate):
    case, way = clipped(syllables(1, rate), rate), Resampling.from_a_telephone_to(rate)
    call = way.undone(at_rate(at_rate(case, 8000), rate).damaged[:rate])
    chances = network_for(way.rate_before(rate)).chances(call[:, 0])
    for likely, truly in zip(chances > 0.5, (case.high[:, 0], case.low[:, 0]), strict=True):
        marked = np.isin(np.arange(rate), way.marked(np.flatnonzero(likely), rate, None))
        assert np.sum(marked & truly) > 0.7 * np.sum(marked | truly)


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
def test_a_stored_call_is_found_behind_its_filter(rate):
    case = stored_call(rate)
    found = find_clipping(case.damaged, rate=rate)
    truly = np.flatnonzero(case.high | case.low)
    assert np.isin(truly, found.positions[0]).mean() > 0.9
    assert found.clipped_samples < 2 * len(truly)
    assert re.match(r"Clipped, then a low cut .*, then narrowed to a telephone", found.describe())


def test_a_selection_of_a_stored_call_is_repaired_as_in_the_whole():
    samples, span = stored_call(44_100).damaged, (50_000, 70_000)
    found = find_clipping(samples, rate=44_100)
    part, whole = (repaired(samples, 44_100, found, one)[slice(*span)] for one in (span, None))
    assert (whole != samples[slice(*span)]).any()
    np.testing.assert_allclose(part, whole, atol=1e-3)


@pytest.mark.parametrize("length", [1, 24])
def test_gaps_in_a_stored_call_are_filled(length):
    case = stored_call(48_000)
    starts = np.arange(3000, 90_000, 4100)[:, np.newaxis]
    gaps, around = ((starts + np.arange(-wide, length + wide)).ravel() for wide in (0, 30))
    samples = case.damaged.copy()
    samples[gaps] = 0
    found = find_clipping(case.damaged, rate=48_000).with_missing(samples, [gaps])
    filled = repaired(samples, 48_000, found)
    for frames in (gaps, around):
        assert sdr(case.reference[frames], filled[frames]) > 15


def test_a_level_set_by_hand_is_one_of_the_stored_call():
    samples = stored_call(48_000).damaged
    found = find_clipping(samples, Overrides(upper=(0.5,), lower=(0.5,)), rate=48_000)
    np.testing.assert_array_equal(found.positions[0], np.flatnonzero(np.abs(samples) >= 0.5))


def test_a_call_that_clipped_only_once_it_was_stored_keeps_its_other_samples():
    clean = resample_poly(resample_poly(syllables(2, 16_000), 1, 2), 6, 1)
    clean += 0.3 * np.random.default_rng(0).normal(size=len(clean) // 6).repeat(6)[:, np.newaxis]
    clean = resample_poly(resample_poly(clean, 1, 6), 6, 1)
    level = np.quantile(np.abs(clean), 0.998)
    samples = clean.clip(-level, level)
    assert is_a_stored_call(samples, 48_000)
    restored, kept = fast(samples, 48_000), samples == clean
    np.testing.assert_array_equal(restored[kept], samples[kept])
    assert sdr(clean, restored) > sdr(clean, samples) + 10


@pytest.mark.lengthy
def test_a_dull_sound_that_saturated_is_repaired_at_its_own_rate():
    clean = butterworth(melody(2, 44_100)[:, :1], 44_100, 8, 2000, "lowpass")
    samples = np.tanh(1.7 * clean) / 1.7
    assert is_a_stored_call(samples, 44_100)
    found = find_clipping(samples, rate=44_100)
    assert (found.channels[0].kind, found.source) == ("soft", None)
    assert sdr(clean, fast(samples, 44_100)) > sdr(clean, samples) + 10


def test_a_clamp_does_not_hide_the_tops_of_a_stored_call():
    case = stored_call(48_000)
    level = np.quantile(np.abs(case.damaged), 0.999)
    clamped = case._replace(damaged=case.damaged.clip(-level, level))
    plain, gain = (one.gain(fast(one.damaged, 48_000)) for one in (case, clamped))
    assert gain > max(plain - 1, 3)


@pytest.mark.lengthy
@needs_ffmpeg
@needs_shared_audio
def test_a_call_gains_about_as_much_at_a_higher_rate():
    losses = []
    for path in sorted((SHARED_AUDIO / "everyday").glob("speech*")):
        clean = read_audio(path)
        call = CHAINS["a phone band"](clean.samples, clean.rate, np.random.default_rng(0))
        cases = call, *(stored(at_rate(call, rate), 16) for rate in (16_000, 48_000))
        own, *higher = (case.gain(fast(case.damaged, case.rate)) for case in cases)
        losses.append(np.subtract(own, higher))
    assert np.mean(losses, axis=0).max() < 0.5
