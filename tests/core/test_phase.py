"""A steep low cut or a crossover turns the phase, and that is undone before the repair."""

from functools import cache

import numpy as np
import pytest
from chains import HEALTHY, butterworth, fitted, split_and_joined
from damage import Case, clipped, stored
from repairing import fast
from signals import melody, quantised, syllables

from spade_core import detect
from spade_core.detection.parts import examine
from spade_core.detection.undoing.chain import unfiltered
from spade_core.detection.undoing.filters import NO_FILTER, Filter
from spade_core.detection.undoing.low_passes import TAPS, low_passes
from spade_core.samples.metrics import sdr

RATE = 44_100
NOISE = np.random.default_rng(0).standard_normal(4 * TAPS)


def through(process, rate=RATE):
    return stored(fitted(clipped(melody(1.5, rate=rate)[:, :1], rate).through(process)), 16)


@cache
def crossed(hertz, rate=RATE):
    return through(lambda x: split_and_joined(x, rate, hertz), rate)


@pytest.mark.parametrize("hertz", [40, 150, 400])
def test_a_turn_is_a_crossover_s_sum_and_is_undone_with_no_delay(hertz):
    turned, chunk = split_and_joined(NOISE, RATE, hertz), slice(TAPS, 3 * TAPS)
    undone = unfiltered(turned, Filter(NO_FILTER, (hertz / RATE,)), 0, chunk)
    assert sdr(NOISE[chunk], undone) > 60


@pytest.mark.parametrize("hertz", [20, 150])
def test_a_long_turn_does_not_disturb_what_the_low_passes_undo(hertz):
    turns, cut = (hertz / RATE,) * 2, Filter.low_cut(150 / RATE, 3)
    apart = cut.undone(Filter(NO_FILTER, turns).undone(NOISE))
    together = Filter(cut.weights, turns).undone(NOISE)
    assert sdr(apart, together[TAPS:]) > 60


@pytest.mark.lengthy
@pytest.mark.parametrize(("hertz", "rate"), [(100, RATE), (250, RATE), (150, 16_000)])
def test_a_crossover_is_named_and_seen_through(hertz, rate):
    case = crossed(hertz, rate)
    assert "then shifted in phase" in detect(case.damaged, rate=rate).describe()
    assert case.gain(fast(case.damaged, rate)) > 8


@pytest.mark.lengthy
@pytest.mark.parametrize(("hertz", "order"), [(120, 4), (80, 8), (120, 8)])
def test_a_steep_low_cut_is_named_and_seen_through(hertz, order):
    case = through(lambda x: butterworth(x, RATE, order, hertz, "highpass"))
    words = detect(case.damaged, rate=RATE).describe()
    assert float(words.split("low cut near ")[1].split()[0]) == pytest.approx(hertz, rel=0.2)
    assert case.gain(fast(case.damaged, RATE)) > 8


@pytest.mark.lengthy
def test_a_gentle_low_cut_needs_no_turn():
    case = through(lambda x: butterworth(x, RATE, 2, 120, "highpass"))
    assert examine(case.damaged, RATE).channels[0].filter.turns == ()


@pytest.mark.lengthy
def test_sound_far_from_a_turned_clipping_stays_bit_for_bit():
    quiet = quantised(0.1 * melody(1, rate=RATE, seed=1)[:, :1], 16)
    damaged = np.vstack([quiet, crossed(100).damaged, quiet])
    changed = np.flatnonzero(fast(damaged, RATE) != damaged)
    assert 0.9 * RATE < changed[0] < changed[-1] < len(damaged) - RATE / 2


@pytest.mark.lengthy
@pytest.mark.parametrize("sound", [melody, syllables])
@pytest.mark.parametrize("kind", ["plain", "limited"])
def test_a_crossover_alone_is_no_clipping(sound, kind):
    healthy = HEALTHY[kind](sound(2, rate=RATE)[:, :1], RATE, np.random.default_rng(0))
    case = Case(healthy, healthy, RATE, None, None)
    turned = fitted(case.through(lambda x: split_and_joined(x, RATE, 150))).damaged
    assert detect(quantised(turned, 16), rate=RATE).clipped_samples == 0


def with_a_stray_resonance(hertz, rate):
    """A low cut whose inverse lets nothing through at `hertz`, as a fit can where no sound is."""
    turns, weights = (120 / rate,), Filter.low_cut(250 / rate, 2).weights.copy()
    each = np.fft.rfft(low_passes(), 2 * TAPS)[:, round(2 * TAPS * hertz / rate)]
    # The first tap stays as it is, and with it the treble.
    effects, slow = np.array([each.real, each.imag, low_passes()[:, 0]]), [9, 10, 11]
    weights[slow] -= np.linalg.solve(effects[:, slow], effects @ weights * [1, 1, 0])
    return Filter(weights, turns)


def test_a_stray_resonance_of_the_fit_does_not_ring_on():
    click = np.zeros(3 * TAPS)
    click[TAPS] = 1
    heard = with_a_stray_resonance(12, 8000).applied(click)
    assert np.abs(heard[800:]).max() < 1e-9 * np.abs(heard).max()


def test_a_stray_resonance_is_not_named_as_the_corner():
    assert with_a_stray_resonance(12, 8000).describe(8000).startswith("a low cut near 2")
