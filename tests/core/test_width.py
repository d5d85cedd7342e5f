"""Stereo that was made wider or narrower after it clipped."""

from functools import partial

import numpy as np
import pytest
from chains import CHAINS, butterworth, fitted, widened
from damage import clipped, stored
from repairing import RATE, fast
from signals import melody, syllables

from spade_core import declip, detect
from spade_core.detection.parts import examine


def two_voices(seconds=1.5):
    return np.hstack([syllables(seconds, RATE), 0.9 * syllables(seconds, RATE, seed=1)[::-1]])


def at_width(width, clean):
    return stored(fitted(clipped(clean, RATE).through(partial(widened, width))), 16)


@pytest.mark.parametrize("clean", [two_voices(), melody(1.5, RATE)], ids=["voices", "melody"])
@pytest.mark.parametrize(("width", "word"), [(0.5, "narrower"), (1.5, "wider"), (2.5, "wider")])
def test_another_width_costs_the_repair_little(clean, width, word):
    case, plain = at_width(width, clean), at_width(1, clean)
    assert detect(case.damaged, rate=RATE).describe().startswith(f"Clipped, then made {word}.")
    assert case.gain(fast(case.damaged)) > plain.gain(fast(plain.damaged)) - 3


@pytest.mark.parametrize("hertz", [0, 60])
@pytest.mark.parametrize("width", [0.6, 1.8])
def test_the_width_is_measured_behind_a_low_cut_too(width, hertz):
    case = at_width(width, two_voices())
    if hertz:
        case = fitted(case.through(lambda x: butterworth(x, RATE, 1, hertz, "highpass")))
    mix = examine(case.damaged, RATE).unmixed.mix
    assert mix.applied(np.array([1, -1])) == pytest.approx([width, -width], rel=0.03)


@pytest.mark.parametrize("chain", ["a codec", "a low cut", "a ringing converter", "mid and side"])
def test_no_width_is_named_where_it_never_changed(chain):
    case = CHAINS[chain](two_voices(), RATE, np.random.default_rng(0))
    message = detect(case.damaged, rate=RATE).describe()
    assert message.startswith("Clipped")
    assert "made" not in message


def test_stereo_that_leans_to_one_side_is_not_taken_for_a_safety_track():
    case = at_width(0.5, melody(1.5, RATE) * [1, 0.3])
    assert "made narrower" in detect(case.damaged, rate=RATE).describe()


def test_healthy_stereo_is_left_at_any_width():
    for width in (0.3, 3):
        assert not detect(widened(width, two_voices()) / 4, rate=RATE).clipped_samples


def test_the_width_stays_and_so_does_all_sound_away_from_the_clipping():
    case = at_width(2, np.vstack([two_voices(), two_voices(0.5) / 8]))
    restored = fast(case.damaged)
    np.testing.assert_array_equal(restored[-RATE // 2 :], case.damaged[-RATE // 2 :])
    first = declip(case.damaged, RATE, preset="fast", selection=(0, 0.7))
    assert (first[: RATE // 2] != case.damaged[: RATE // 2]).any()
    np.testing.assert_array_equal(first[: RATE // 2], restored[: RATE // 2])
    np.testing.assert_array_equal(first[RATE:], case.damaged[RATE:])
