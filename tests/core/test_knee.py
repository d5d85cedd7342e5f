"""Saturation is undone even where a filter or a codec came after it."""

import re
from functools import cache

import damage
import numpy as np
import pytest
import soundfile
from chains import CHAINS, butterworth, fitted, shelf, with_codec
from damage import cubic, saturated, stored
from peer import needs_ffmpeg
from repairing import fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, quantised, syllables

from spade_core import detect
from spade_core.detection import findings
from spade_core.detection.locating.rounded import RoundedRail
from spade_core.detection.marking import find_clipping
from spade_core.detection.parts import examine
from spade_core.detection.undoing import knee
from spade_core.detection.undoing.saturation import SoftRail
from spade_core.settings.overrides import Overrides

pytestmark = pytest.mark.lengthy

RATE = 16_000
FILTERS = {
    "a low cut": lambda x: butterworth(x, RATE, 2, 80, "highpass"),
    "equalised": lambda x: shelf(x, RATE, 200, 5, 1),
}


@cache
def filtered(name="a low cut", curve=np.tanh):
    return stored(fitted(saturated(syllables(3, RATE), RATE, curve).through(FILTERS[name])), 16)


def upper_rail(case):
    return examine(case.damaged, case.rate).channels[0].convincing(1)[1]


@pytest.mark.parametrize("curve", [np.tanh, cubic])
@pytest.mark.parametrize("name", FILTERS)
def test_saturation_behind_a_filter_is_named_and_undone(name, curve):
    case = filtered(name, curve)
    assert detect(case.damaged, rate=RATE).describe().startswith(f"Saturated softly, then {name}")
    assert case.gain(fast(case.damaged, RATE)) > 10


@needs_ffmpeg
def test_saturation_is_undone_after_a_codec():
    case = with_codec(saturated(syllables(3, RATE), RATE, cubic), "mp3", 128)
    assert detect(case.damaged, rate=RATE).channels[0].kind == "soft"
    assert case.gain(fast(case.damaged, RATE)) > 10


@needs_ffmpeg
def test_a_codecs_ripple_does_not_raise_the_ceiling_of_heavy_saturation(monkeypatch):
    monkeypatch.setattr(damage, "INPUT_SDR", 5)
    case = with_codec(saturated(syllables(3, 44_100), 44_100, cubic), "m4a", 128)
    assert isinstance(upper_rail(case), RoundedRail)
    assert case.gain(fast(case.damaged, case.rate)) > 6


@pytest.mark.parametrize("sound", [syllables, melody])
def test_the_long_tops_of_heavy_saturation_are_not_held_down_where_they_dip(monkeypatch, sound):
    monkeypatch.setattr(damage, "INPUT_SDR", 5)
    case = saturated(sound(3, RATE, seed=1)[:, :1], RATE, cubic)
    case = stored(fitted(case.through(FILTERS["a low cut"])), 16)
    assert isinstance(upper_rail(case), RoundedRail)
    assert case.gain(fast(case.damaged, RATE)) > 8


@pytest.mark.parametrize("seed", [2, 4, 6])
def test_saturation_is_found_where_the_network_suspects_most_of_the_wave(monkeypatch, seed):
    monkeypatch.setattr(damage, "INPUT_SDR", 5)
    case = saturated(melody(3, RATE, seed=seed)[:, :1], RATE, cubic)
    case = stored(fitted(case.through(FILTERS["a low cut"])), 16)
    assert isinstance(upper_rail(case), RoundedRail)


def test_a_plateau_under_two_clicks_is_no_curve(monkeypatch):
    monkeypatch.setattr(damage, "INPUT_SDR", 5)
    case = damage.clipped(melody(3, RATE)[:, :1], RATE).through(lambda x: 0.7 * x)
    case.damaged[[100, 200], 0] = 0.9, -0.9
    case = stored(case, 16)
    assert detect(case.damaged, rate=RATE).channels[0].kind == "hard"
    assert case.gain(fast(case.damaged, RATE), slice(1000, None)) > 20


@pytest.mark.parametrize("chain", ["reverberation", pytest.param("a codec", marks=needs_ffmpeg)])
def test_heavy_clipping_that_other_sound_passes_is_no_curve(monkeypatch, chain):
    monkeypatch.setattr(damage, "INPUT_SDR", 4)
    case = CHAINS[chain](melody(3, 44_100)[:, :1], 44_100, np.random.default_rng(0))
    assert detect(case.damaged, rate=case.rate).channels[0].kind == "blurred"
    assert case.gain(fast(case.damaged, case.rate)) > 10


@needs_ffmpeg
@pytest.mark.parametrize("seed", [1, 4])
def test_an_exact_curve_does_not_hold_down_tops_that_a_codec_overshoots(monkeypatch, seed):
    monkeypatch.setattr(damage, "INPUT_SDR", 3)
    voice = syllables(3, 44_100, seed=seed)[:, :1]
    case = CHAINS["saturation and a codec"](voice, 44_100, np.random.default_rng(seed))
    assert case.gain(fast(case.damaged, case.rate)) > 5


@needs_shared_audio
@pytest.mark.parametrize("name", ["folkpop", "strings"])
def test_round_tops_far_under_the_highest_sample_keep_their_exact_curve(name):
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / f"{name}.flac", always_2d=True)
    channels = examine(saturated(clean, rate, np.tanh).damaged, rate).channels
    assert all(isinstance(found.convincing(1)[1], SoftRail) for found in channels)


def kind_of_a_clipped_bass_under_tones(seed):
    random, time = np.random.default_rng(seed), np.arange(88_200)[:, np.newaxis] / 44_100
    bass = np.sin(2 * np.pi * 55 * time) * (1 + 0.4 * np.sin(7 * time))
    treble = np.sin(2 * np.pi * 44_100 * time * random.uniform(0.02, 0.45, 12))
    sound = bass + treble.sum(axis=1, keepdims=True) / 6 + random.normal(0, 0.003, time.shape)
    case = CHAINS["a ringing converter"](sound, 44_100, random)
    return detect(case.damaged, rate=case.rate).channels[0].kind


def test_short_tops_that_the_network_misses_make_no_curve(monkeypatch):
    monkeypatch.setattr(damage, "INPUT_SDR", 6)
    kinds = list(map(kind_of_a_clipped_bass_under_tones, range(6)))
    assert kinds[0] == "blurred"
    assert "soft" not in kinds


@pytest.mark.parametrize("input_sdr", [3, 12])
def test_a_curve_that_rises_far_over_its_traced_tops_is_kept(monkeypatch, input_sdr):
    monkeypatch.setattr(damage, "INPUT_SDR", input_sdr)
    case = saturated(melody(3, RATE)[:, :1], RATE, np.arctan, 0.7)
    assert case.gain(fast(case.damaged, RATE)) > 20


def test_the_fit_finds_the_curve_and_the_corner():
    case = filtered()
    curve, heights = upper_rail(case).curve.curve, np.linspace(0, 0.8, 9)
    assert curve.slopes(curve.ceiling * heights) == pytest.approx(1 - heights**2, abs=0.04)
    corner = re.search(r"near (\d+) Hz", detect(case.damaged, rate=RATE).describe())
    assert int(corner[1]) == pytest.approx(80, rel=0.25)


def test_an_offset_does_not_move_the_curve():
    case = filtered().through(lambda x: x + 0.25)
    assert case.gain(fast(case.damaged, RATE)) > 10


def test_saturation_that_nothing_came_after_keeps_its_exact_curve():
    assert isinstance(upper_rail(saturated(syllables(3, RATE), RATE, np.tanh)), SoftRail)


@needs_shared_audio
@pytest.mark.parametrize("name", ["band", "speech_female_16k"])
def test_unequal_sides_do_not_pass_for_a_filter(name):
    clean, rate = soundfile.read(SHARED_AUDIO / "everyday" / f"{name}.flac", always_2d=True)
    case = saturated(clean, rate, np.tanh, lower=0.6)
    assert case.gain(fast(case.damaged, rate)) > 20


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a camera", "a codec", "pre-emphasis", "reverberation"])
def test_a_sharp_clip_is_no_curve(name):
    case = CHAINS[name](melody(2, RATE)[:, :1], RATE, np.random.default_rng(0))
    assert not isinstance(upper_rail(case), RoundedRail)


@pytest.mark.parametrize(("onset", "tail"), [(8, 1), (2, 0.2)])
def test_a_curve_with_a_sharp_corner_is_left_to_the_network(monkeypatch, onset, tail):
    monkeypatch.setattr(knee, "_gains", lambda *_: [1.0])
    limits = knee._LIMITS.copy()
    limits[:, 2:] = np.log([onset, tail])
    monkeypatch.setattr(knee, "_LIMITS", limits)
    assert not isinstance(upper_rail(filtered()), RoundedRail)


def test_a_curve_behind_a_filter_is_no_proof(monkeypatch):
    monkeypatch.setattr(findings, "evidence", lambda recorded, flat: 0.9)
    monkeypatch.setattr(findings, "find_saturation", lambda *_: {})
    assert detect(filtered().damaged, rate=RATE).clipped_samples == 0


@pytest.mark.parametrize("height", [0.5, 1])
def test_a_healthy_take_in_the_same_file_is_spared(height):
    guest, host = filtered(), melody(2.5, RATE, seed=1)[:, :1]
    host = quantised(host * height * np.abs(guest.damaged).max() / np.abs(host).max(), 16)
    case = guest.through(lambda x: np.vstack([x, np.zeros((RATE // 4, 1)), host]))
    restored = fast(case.damaged, RATE)
    assert case.gain(restored) > 8
    assert np.array_equal(restored[-RATE:], host[-RATE:])


def test_the_curve_fades_in_without_a_step_and_spares_what_passes_its_ceiling():
    case = stored(saturated(np.tile(syllables(3, RATE), (2, 1)), RATE, np.tanh), 16)
    rail = upper_rail(fitted(case.through(FILTERS["a low cut"])))
    wave = np.full(len(case.damaged), 0.7 * rail.curve.level)
    wave[50_000] *= 3
    lifts = np.zeros(len(wave))
    for chunk in (slice(0, 49_000), slice(49_000, len(wave))):
        frames, least, _, _ = rail.marks(wave, 1, chunk)
        lifts[frames] = least / wave[frames] - 1
    assert lifts.max() == pytest.approx(np.arctanh(0.7) / 0.7 - 1, abs=0.03)
    assert not lifts[48_000:52_000].any()
    assert np.abs(np.diff(lifts)).max() < 1e-3


def test_the_kind_blurred_marks_only_the_tops():
    soft, tops = (detect(filtered().damaged, rate=RATE, kind=kind) for kind in ("soft", "blurred"))
    assert 0 < 5 * tops.clipped_samples < soft.clipped_samples


def test_a_level_set_by_hand_lowers_the_knee_and_keeps_the_filter():
    def lost(**levels):
        found = find_clipping(filtered().damaged, Overrides.parse(kind="soft", **levels), rate=RATE)
        assert "then a low cut" in found.describe()
        return np.isinf(found.source.clipping.channels[0].limits.upper).sum()

    assert lost(upper=0.3) > 2 * lost()
