"""A recording whose rate was raised after it clipped is repaired at the rate that it had."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from chains import CHAINS, butterworth, fitted
from damage import Case, at_rate, clipped, stored
from peer import needs_ffmpeg
from repairing import fast
from scipy.ndimage import maximum_filter1d
from scipy.signal import resample_poly
from signals import melody, quantised, syllables

from spade_core import detect
from spade_core.detection import examination
from spade_core.detection.locating.former_rate import find_former_rate
from spade_core.detection.locating.peaks import Peaks
from spade_core.detection.marking import find_clipping
from spade_core.detection.undoing.resampling import Resampling
from spade_core.pipeline.repair import repair
from spade_core.pipeline.work import Damaged
from spade_core.samples.arrays import CHUNK_FRAMES
from spade_core.samples.patch import Patch
from spade_core.settings.methods import make_settings
from spade_core.settings.overrides import Overrides

pytestmark = pytest.mark.lengthy


@cache
def voice(rate):
    return clipped(syllables(2, rate), rate).through(lambda x: 0.7 * x)


def raised(case, rate, trimmed=0):
    case = at_rate(case, rate).through(lambda x: x[trimmed:])
    return stored(case._replace(high=case.high[trimmed:], low=case.low[trimmed:]), 16)


def way_back(case):
    return find_former_rate(Peaks(case.damaged[:, 0], None), None, case.rate)


@pytest.mark.parametrize("trimmed", [0, 1, 236])
@pytest.mark.parametrize(
    ("former", "rate"),
    [(16_000, 48_000), (16_000, 44_100), (22_050, 44_100), (44_100, 48_000), (48_000, 96_000)],
)
def test_the_rate_and_the_moments_of_the_former_samples_are_found(former, rate, trimmed):
    way = way_back(raised(voice(former), rate, trimmed))
    assert way.ratio == Fraction(rate, former)
    assert ((way.delay + trimmed) / way.ratio + 0.5) % 1 == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("trimmed", [0, 100])
def test_a_raised_recording_gains_as_much_as_it_would_have_before(monkeypatch, trimmed):
    before, case = voice(16_000), raised(voice(16_000), 48_000, trimmed)
    found, gain = detect(case.damaged, rate=48_000), case.gain(fast(case.damaged, 48_000))
    assert found.describe().startswith("Clipped, then resampled from 16 kHz.")
    assert gain > before.gain(fast(before.damaged, 16_000)) - 0.5
    monkeypatch.setattr(examination, "find_former_rate", lambda *_: None)
    assert gain > case.gain(fast(case.damaged, 48_000)) + 1


@needs_ffmpeg
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", [name for name in CHAINS if name.startswith("raised")])
def test_ffmpegs_resamplers_are_seen_through(name, seed):
    case = CHAINS[name](melody(1.5, 48_000), 48_000, np.random.default_rng(seed))
    assert "then resampled from" in detect(case.damaged, rate=48_000).describe()
    assert case.gain(fast(case.damaged, 48_000)) > 10


@pytest.mark.parametrize("first", [True, False])
def test_a_low_cut_before_or_after_is_named_too(first):
    def cut(case):
        return fitted(case.through(lambda x: butterworth(x, case.rate, 2, 80, "highpass")))

    case = raised(cut(voice(22_050)), 48_000) if first else cut(raised(voice(22_050), 48_000))
    words = detect(case.damaged, rate=48_000).describe()
    assert words.startswith("Clipped, then a low cut near")
    assert "then resampled from 22.05 kHz." in words


def test_the_marks_lie_on_the_clipped_samples_and_sound_away_from_them_is_kept():
    case = raised(voice(16_000), 48_000, 101)
    truly = (case.high | case.low)[:, 0]
    marked = detect(case.damaged, rate=48_000).positions[0]
    assert truly[marked].sum() > 0.85 * max(len(marked), truly.sum())
    away = ~maximum_filter1d(truly, 72)
    assert away.mean() > 0.5
    np.testing.assert_array_equal(fast(case.damaged, 48_000)[away], case.damaged[away])


@pytest.mark.parametrize("name", ["a ringing converter", "a low cut", "reverberation"])
def test_other_blurred_tops_have_no_former_rate(name):
    assert way_back(CHAINS[name](syllables(2, 48_000), 48_000, np.random.default_rng(0))) is None


def test_a_rate_that_was_lowered_stays():
    assert way_back(raised(voice(48_000), 44_100)) is None


@pytest.mark.parametrize("sound", [syllables, melody])
def test_healthy_sound_that_was_raised_is_left(sound):
    samples = quantised(resample_poly(0.5 * sound(2, 16_000), 3, 1), 16)
    assert detect(samples, rate=48_000).clipped_samples == 0


@pytest.mark.parametrize("frames", [1, 100, 20_000])
def test_silence_has_no_former_rate(frames):
    assert way_back(Case(np.zeros((frames, 1)), None, 48_000, None, None)) is None


def test_cuts_that_were_made_after_the_change_leave_no_one_way_back():
    case = raised(voice(16_000), 48_000).through(lambda x: np.vstack([x, x[1:]]))
    assert way_back(case) is None
    assert case.gain(fast(case.damaged, 48_000)) > 8


def test_a_rate_at_which_the_tops_are_far_rougher_is_not_taken(monkeypatch):
    wrong = Resampling(Fraction(44_100, 4000), 0.0)
    monkeypatch.setattr(examination, "find_former_rate", lambda *_: wrong)
    case = fitted(voice(44_100).through(lambda x: butterworth(x, 44_100, 2, 80, "highpass")))
    found = detect(stored(case, 16).damaged, rate=44_100)
    assert found.clipped_samples
    assert "resampled" not in found.describe()


def test_a_selection_is_repaired_as_in_the_whole():
    samples, span = raised(voice(22_050), 48_000, 55).damaged, (50_000, 70_000)
    damaged = Damaged(samples, 48_000, find_clipping(samples, rate=48_000))
    part, whole = (
        repair(damaged, make_settings(preset="fast"), span=one).patch.applied(samples)[slice(*span)]
        for one in (span, None)
    )
    assert (whole != samples[slice(*span)]).any()
    np.testing.assert_allclose(part, whole, atol=1e-3)


@pytest.mark.parametrize("kind", ["hard", "blurred"])
def test_a_kind_that_is_asked_for_is_the_one_found(kind):
    case = raised(voice(16_000), 48_000)
    assert detect(case.damaged, rate=48_000, kind=kind).channels[0].kind == kind
    assert case.gain(fast(case.damaged, 48_000, kind=kind)) > 8


def test_a_level_set_by_hand_is_one_of_the_recording():
    samples = raised(voice(16_000), 48_000).damaged
    found = find_clipping(samples, Overrides(upper=(0.5,), lower=(0.5,)), rate=48_000)
    np.testing.assert_array_equal(found.positions[0], np.flatnonzero(np.abs(samples) >= 0.5))


@pytest.mark.parametrize(("ratio", "delay"), [("3", -1.0), ("160/147", 0.4), ("441/160", 1.1)])
def test_a_long_recording_is_read_and_mended_at_the_right_moments(ratio, delay):
    def tone(moments):
        return np.sin(0.6 * moments)[:, np.newaxis]

    way, frames = Resampling(Fraction(ratio), delay), np.arange(2 * CHUNK_FRAMES + 77)
    samples, inner = tone(frames), slice(50, -50)
    former = way.undone(samples)
    steps = np.arange(len(former))
    np.testing.assert_allclose(
        former[inner], tone(steps * float(way.ratio) + delay)[inner], atol=3e-4
    )

    sent = way.sent_through(Patch((steps,), (2 * former[:, 0],)), former, samples, None)
    np.testing.assert_allclose(sent.applied(samples)[inner], 2 * samples[inner], atol=0.01)
    marked = way.marked(steps[1000::1000], len(samples), None)
    assert np.abs(((marked - delay) / float(way.ratio) + 500) % 1000 - 500).max() <= 0.5
