"""The peaks are taken from a channel that is a quieter copy of the clipped one."""

import numpy as np
import pytest
from chains import CHAINS, butterworth, fitted, shelf
from damage import DAMAGES, at_rate, clipped, stored
from repairing import RATE, fast
from signals import melody, syllables

from spade_core import detect
from spade_core.detection import findings, proof
from spade_core.detection.marking import find_clipping
from spade_core.samples.metrics import sdr
from spade_core.settings.overrides import Overrides

MAIN = slice(None), 0


def recorded(seconds=1):
    return CHAINS["a safety track"](syllables(seconds, RATE), RATE, np.random.default_rng(0))


def low_cut(wave, hertz=80):
    return butterworth(wave, RATE, 2, hertz, "highpass")


def saturated(case):
    return case._replace(damaged=np.c_[np.tanh(case.reference[:, 0]), case.damaged[:, 1]])


AFTERWARDS = {
    "nothing": lambda case: case,
    "a low cut": lambda case: case.through(low_cut),
    "a shelf": lambda case: case.through(lambda x: shelf(x, RATE, 200, 5, 1)),
    "another rate": lambda case: at_rate(case, 48_000),
    "a rounded overload": saturated,
}


@pytest.mark.parametrize("after", AFTERWARDS)
def test_a_safety_track_serves_whatever_both_channels_went_through(after):
    case = stored(fitted(AFTERWARDS[after](recorded())), 16)
    restored = fast(case.damaged, case.rate)
    assert sdr(case.reference[MAIN], restored[MAIN]) > 50
    np.testing.assert_array_equal(restored[:, 1], case.damaged[:, 1])


@pytest.mark.parametrize("after", ["a low cut", "a shelf"])
def test_a_track_that_looks_a_little_flat_is_not_taken_for_clipped_too(monkeypatch, after):
    monkeypatch.setattr(findings, "evidence", lambda *tops: max(proof.evidence(*tops), 0.6))
    case = stored(fitted(AFTERWARDS[after](recorded())), 16)
    restored = fast(case.damaged)
    np.testing.assert_array_equal(restored[:, 1], case.damaged[:, 1])
    assert sdr(case.reference[MAIN], restored[MAIN]) > 50


def test_sound_far_from_the_clipping_is_not_taken_from_the_noisier_track():
    case = recorded().through(low_cut)
    quiet = case.reference / 5 / np.abs(case.reference).max()
    quiet[:, 1] += 1e-3 * np.random.default_rng(0).standard_normal(len(quiet))
    damaged = np.vstack([quiet, case.damaged, quiet]) / 2
    restored = fast(damaged)
    assert sdr(case.reference[MAIN] / 2, restored[RATE : 2 * RATE, 0]) > 50
    for far in (slice(0, RATE * 9 // 10), slice(-RATE // 3, None)):
        np.testing.assert_array_equal(restored[far], damaged[far])


@pytest.mark.parametrize("after", ["nothing", "a low cut"])
@pytest.mark.parametrize("instead", [0, 0.1])
def test_the_solver_takes_over_where_the_track_holds_something_else(after, instead):
    case, lost = fitted(AFTERWARDS[after](recorded(3))), slice(RATE, RATE * 8 // 5)
    case.damaged[lost, 1] = instead * melody(1, rate=RATE)[: lost.stop - lost.start, 0]
    restored = fast(case.damaged)
    assert case.gain(restored, (lost, 0)) > 6
    assert sdr(case.reference[2 * RATE :, 0], restored[2 * RATE :, 0]) > 50


def test_a_track_with_a_low_cut_of_its_own_is_not_spliced_in():
    case = recorded()
    case.damaged[:, 1] = low_cut(case.damaged[:, 1], 60)
    case = stored(fitted(at_rate(case, 48_000)), 16)
    found = detect(case.damaged, rate=case.rate).channels[0]
    assert found.clipped_samples
    assert found.copy is None


def test_a_track_that_strays_a_little_mends_only_the_clipped_samples():
    case = recorded()
    case.damaged[:, 1] += 0.025 * np.roll(case.damaged[:, 1], RATE // 100)
    case = stored(fitted(at_rate(case, 48_000)), 16)
    found, restored = detect(case.damaged, rate=case.rate), fast(case.damaged, case.rate)
    assert found.channels[0].copy == 1
    assert np.isin(np.flatnonzero(restored[MAIN] != case.damaged[MAIN]), found.positions[0]).all()
    assert case.gain(restored, MAIN) > 15


@pytest.mark.parametrize("after", ["nothing", "a low cut"])
def test_each_of_two_channels_finds_its_own_track(after):
    left = AFTERWARDS[after](recorded())
    music = CHAINS["a safety track"](melody(1, rate=RATE), RATE, np.random.default_rng(1))
    right = AFTERWARDS[after](music)
    damaged = np.hstack([left.damaged, right.damaged])[:, [0, 2, 1, 3]] / 2
    assert [one.copy for one in detect(damaged, rate=RATE).channels] == [2, 3, None, None]
    for case, restored in zip((left, right), fast(damaged).T, strict=False):
        assert sdr(case.reference[MAIN] / 2, restored) > 40


@pytest.mark.parametrize("after", ["nothing", "a low cut"])
def test_a_selection_gets_what_the_whole_would_and_no_more(after):
    case = fitted(AFTERWARDS[after](recorded(2)))
    start, stop = np.flatnonzero(case.high[:, 0])[[200, -200]]
    whole, part = fast(case.damaged), fast(case.damaged, selection=(start / RATE, stop / RATE))
    np.testing.assert_array_equal(part[start:stop], whole[start:stop])
    # The two tops that its ends cut are repaired whole.
    for outside in (slice(0, start - 100), slice(stop + 100, None)):
        assert (whole[outside] != case.damaged[outside]).any()
        np.testing.assert_array_equal(part[outside], case.damaged[outside])


@pytest.mark.parametrize(("delay", "polarity"), [(0, 1), (3, -1)])
def test_the_peaks_are_taken_from_a_safety_track(delay, polarity):
    case = recorded()
    damaged = case.damaged.copy()
    damaged[:, 1] = polarity * np.roll(damaged[:, 1], delay)
    assert "Channel 2 holds the peaks of channel 1 whole." in detect(damaged).describe()
    restored = fast(damaged)
    assert sdr(case.reference[:, 0], restored[:, 0]) > 60
    np.testing.assert_array_equal(restored[:, 1], damaged[:, 1])


def test_a_safety_track_that_clipped_too_gives_what_it_has():
    loud = clipped(syllables(1, RATE), RATE).reference
    damaged = np.hstack([loud.clip(-1, 1), (loud / 2).clip(-1, 1)])
    assert "Channel 2 holds the peaks of channel 1, but clipped too." in detect(damaged).describe()
    restored = fast(damaged)[:, :1]
    held = np.abs(loud) < 2
    np.testing.assert_allclose(restored[held], loud[held], atol=1e-4)
    assert np.abs(restored[~held]).mean() > 2.1


def test_a_channel_that_is_only_alike_is_no_safety_track():
    case = DAMAGES["one channel"](melody(1, rate=RATE), RATE)
    assert detect(case.damaged).channels[0].copy is None


@pytest.mark.parametrize("gain", [1, -1, 0.7, 0.3, 0.1])
@pytest.mark.parametrize("seconds", [0.5, 1])
def test_an_exact_copy_of_the_flat_tops_is_no_safety_track(gain, seconds):
    flat = clipped(syllables(seconds, RATE), RATE).damaged
    pair = np.hstack([flat, gain * flat])
    overrides = Overrides.parse(upper="auto,none", lower="auto,none")
    first, second = find_clipping(pair, overrides, rate=RATE).channels
    assert first.clipped_samples > second.clipped_samples == 0
    assert first.copy is None
