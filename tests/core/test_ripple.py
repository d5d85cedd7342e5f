"""A plateau under a codec's ripple is found, also where it droops or is worn down to a shelf."""

import numpy as np
import pytest
import scipy.signal
from damage import DAMAGES
from signals import SHARED_AUDIO, needs_shared_audio

from spade_core import declip, detect
from spade_core.audio.read import read_audio
from spade_core.detection.census import Census
from spade_core.detection.droop import find_droop
from spade_core.detection.shelf import find_shelf, has_shelf

RATE = 44_100


def low_noise():
    wave = scipy.signal.lfilter([1], [1, -1.9, 0.91], np.random.default_rng(0).normal(size=200_000))
    return wave / wave.std()


def ripple(size):
    return size * np.random.default_rng(1).standard_normal(200_000)


def rippled(gain, lower, upper_ripple, lower_ripple):
    """Low noise, clipped at `lower` and 1, under a codec's kind of ripple."""
    random = np.random.default_rng(0)
    wave = scipy.signal.lfilter([1], [1, -1.9, 0.91], random.standard_normal(200_000))
    ripple = np.where(wave > 0, upper_ripple, lower_ripple) * random.standard_normal(len(wave))
    return np.clip(gain * wave / wave.std(), lower, 1) + ripple


@pytest.fixture
def without_shelves(monkeypatch):
    monkeypatch.setattr("spade_core.detection.findings.has_shelf", lambda census, level: False)


def test_a_side_whose_hump_has_drowned_in_ripple_follows_the_other():
    (channel,) = detect(rippled(0.7, -1, 0.085, 0.13)).channels
    assert channel.upper == -channel.lower == pytest.approx(1, abs=0.05)
    (channel,) = detect(rippled(0.7, -np.inf, 0.085, 0.085)).channels
    assert channel.levels == (pytest.approx(1, abs=0.05), None)


def test_naming_the_kind_that_was_found_keeps_its_levels():
    damaged = rippled(0.7, -1, 0.085, 0.13)
    assert detect(damaged, kind="blurred").channels[0].levels == detect(damaged).channels[0].levels


def test_a_surely_blurred_channel_vouches_for_a_doubtful_one(without_shelves):
    sure, doubtful = (rippled(gain, -1, 0.07, 0.07) for gain in (0.7, 0.55))
    assert not detect(doubtful).clipped_samples
    healthy = rippled(0.25, -np.inf, 0.07, 0.07)
    found = detect(np.column_stack([sure, doubtful, healthy]))
    assert [channel.kind for channel in found.channels] == ["blurred", "blurred", "none"]


def drooping(hertz, ceiling=np.inf):
    """Sound with much bass: clipped at 1, filtered, held under `ceiling`, and rippled."""
    true = 0.6 * low_noise() + np.sin(2 * np.pi * 40 * np.arange(200_000) / RATE)
    filtered = scipy.signal.lfilter(
        *scipy.signal.butter(1, hertz, "highpass", fs=RATE), np.clip(true, -1, 1)
    )
    return np.clip(filtered, -ceiling, ceiling) + ripple(0.02), true


@pytest.mark.parametrize(("hertz", "ceiling"), [(3, np.inf), (20, np.inf), (10, 1)])
def test_a_blurred_level_is_followed_as_it_droops(hertz, ceiling):
    damaged, true = drooping(hertz, ceiling)
    (channel,) = detect(damaged).channels
    assert channel.kind == "blurred"
    marked = np.isin(np.arange(len(true)), channel.positions)
    assert marked[np.abs(true) > 1].mean() > 0.98
    if np.isinf(ceiling):
        assert marked[np.abs(true) < 0.8].mean() < 0.01


@pytest.mark.parametrize(("hertz", "ceiling"), [(3, np.inf), (20, np.inf), (10, 1)])
def test_the_droop_that_is_found_is_the_filter_s(hertz, ceiling):
    droop, _ = find_droop(Census(drooping(hertz, ceiling)[0], None))
    assert droop.share * RATE / (2 * np.pi) == pytest.approx(hertz, rel=0.25)
    assert droop.capped == np.isfinite(ceiling)


def test_a_level_set_by_hand_still_follows_the_droop():
    damaged, true = drooping(20)
    restored = declip(damaged, RATE, preset="fast", kind="blurred", upper=1, lower=-1)
    sunk = (np.abs(true) > 1.2) & (np.abs(damaged) < 0.6)
    assert (restored != damaged)[sunk].mean() > 0.9


def test_a_plateau_that_does_not_droop_is_given_no_droop():
    assert find_droop(Census(rippled(0.7, -1, 0.03, 0.03), None)) is None


def test_a_shelf_vouches_for_a_faint_hump(request):
    damaged = rippled(0.7, -1, 0.095, 0.095)
    assert detect(damaged).channels[0].levels == pytest.approx((1, -1), abs=0.06)
    request.getfixturevalue("without_shelves")
    assert not detect(damaged).clipped_samples


@pytest.mark.parametrize(
    "healthy",
    [
        pytest.param(0.7 * low_noise(), id="noise"),
        pytest.param(np.sin(np.arange(200_000) / 50), id="a sine"),
        pytest.param(np.sign(np.sin(np.arange(200_000) / 50)) + 0.2 * low_noise(), id="a square"),
    ],
)
def test_healthy_sound_has_no_shelf(healthy):
    assert not has_shelf(Census(healthy + ripple(0.05), None), 1)


def test_healthy_noise_crowds_at_no_level():
    assert find_shelf(Census(low_noise(), None)) is None


@pytest.fixture
def drowned():
    """Ripple that leaves no hump, and overshoots the level by half."""
    return rippled(1.2, -1, 0.16, 0.16)


def test_a_plateau_with_no_hump_left_is_mentioned_and_left_alone(drowned):
    found = detect(drowned)
    assert found.describe().startswith("No clear clipping")
    assert found.suspected == pytest.approx(1, abs=0.1)
    assert np.array_equal(declip(drowned, RATE), drowned)


@pytest.mark.parametrize("override", [{"kind": "blurred"}, {"sensitivity": 70}])
def test_an_override_finds_the_level_of_a_plateau_with_no_hump_left(drowned, override):
    assert detect(drowned, **override).channels[0].levels == pytest.approx((1, -1), abs=0.1)


def test_a_surely_blurred_channel_vouches_for_one_with_no_hump_left(drowned):
    found = detect(np.column_stack([rippled(0.7, -1, 0.05, 0.05), drowned]))
    assert found.channels[1].levels == pytest.approx((1, -1), abs=0.1)


def test_a_faint_hump_in_the_ripple_is_not_taken_for_the_level():
    damaged = rippled(0.7, -1, 0.01, 0.01)
    crests = np.flatnonzero(damaged > 0.98)[::80]
    damaged[crests] = 1.1 + ripple(0.002)[crests]
    assert detect(damaged).channels[0].upper == pytest.approx(1, abs=0.01)


@needs_shared_audio
def test_real_flat_tops_that_droop_are_rounded_off():
    samples = read_audio(SHARED_AUDIO / "wild" / "sneeze.ogg").samples[:, 0]
    sunk = 13_650 + np.flatnonzero(samples[13_650:13_790] > 0.75)
    assert np.isin(sunk, detect(samples).channels[0].positions).mean() > 0.95
    assert (declip(samples, RATE) - samples)[sunk].mean() > 0.1


@needs_shared_audio
def test_a_triangle_bass_under_real_music_is_not_bent_into_a_plateau():
    music = read_audio(SHARED_AUDIO / "everyday" / "folkpop.flac").samples[: 3 * RATE, 0]
    bass = scipy.signal.sawtooth(2 * np.pi * 55 * np.arange(len(music)) / RATE, 0.5)
    assert not detect(0.35 * bass + 0.14 * music / np.abs(music).max()).clipped_samples


@needs_shared_audio
def test_a_voice_message_with_no_hump_left_is_repaired_once_the_kind_is_set():
    speech = read_audio(SHARED_AUDIO / "everyday" / "speech_male_44k.flac").samples
    case = DAMAGES["AAC 32k"](speech, RATE)
    restored = declip(case.damaged, RATE, preset="fast", kind="blurred")
    assert case.gain(restored, case.clipped_passages()) > 1.5
