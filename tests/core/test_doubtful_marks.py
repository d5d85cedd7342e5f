"""The detector's chances reach the solver, which holds back the samples that are in doubt."""

import numpy as np
import pytest
from chains import butterworth
from damage import clipped
from signals import melody, syllables

from spade_core import detect
from spade_core.pipeline.excerpt import Excerpt, Passage
from spade_core.pipeline.work import Damaged
from spade_core.samples.bounds import Bounds
from spade_core.solvers import learned
from spade_core.solvers.warp import Warp, WarpedRepair

RATE = 16_000


def noisy_plateaus():
    damaged = clipped(melody(1.5, RATE), RATE).damaged / 2
    return damaged + 0.005 * np.random.default_rng(0).standard_normal(damaged.shape)


def gamma_of(samples, clipping):
    passage = Passage((0, 1), 0, len(samples), 0, 0)
    return Excerpt(Damaged(samples, RATE, clipping), passage, 0).gamma


def test_an_exact_plateau_leaves_no_doubt():
    samples = clipped(melody(1.5, RATE), RATE).damaged
    assert gamma_of(samples, detect(samples, rate=RATE)).chances is None


@pytest.mark.parametrize("low_cut", [False, True])
def test_each_marked_sample_brings_its_chance(low_cut):
    samples = butterworth(noisy_plateaus(), RATE, 2, 80, "high") if low_cut else noisy_plateaus()
    clipping = detect(samples, rate=RATE)
    if low_cut:
        samples, clipping, _ = clipping.source
    gamma = gamma_of(samples, clipping)
    case, marked = clipped(melody(1.5, RATE), RATE), gamma.lower < gamma.upper
    truly = (case.high | case.low).T
    assert (
        np.median(gamma.chances[marked & ~truly]) < 0.5 < np.median(gamma.chances[marked & truly])
    )


def test_a_missing_sample_is_surely_damaged_and_the_others_keep_their_chances():
    samples = noisy_plateaus()
    clipping, gap = detect(samples, rate=RATE), np.arange(9000, 9200)
    expected = gamma_of(samples, clipping).chances
    expected[0, gap] = 1
    with_gap = clipping.with_missing(samples, [gap, gap[:0]])
    np.testing.assert_array_equal(gamma_of(samples, with_gap).chances, expected)


def test_the_chances_follow_their_samples_onto_a_warped_clock():
    y = syllables(0.5, RATE).T
    chances = np.linspace(0, 1, y.shape[1], dtype=np.float32)[np.newaxis]
    warp = Warp.at(0.1 * np.sin(np.arange(y.shape[1]) / 500))
    warped = WarpedRepair(warp, y, Bounds(y, y + np.inf, chances), y).gamma
    np.testing.assert_allclose(warped.chances[0], warp.places / (y.shape[1] - 1), atol=1e-4)


def test_a_sample_in_doubt_rises_less_than_a_sure_one():
    y = np.pad((3 * syllables(1, RATE).T).clip(-1, 1), ((0, 0), (1024, 1024)))
    lower, upper = np.where(y == -1, -np.inf, y), np.where(y == 1, np.inf, y)

    def rise(chance):
        gamma = Bounds(lower, upper, np.full_like(y, chance))
        solved = learned.solve(y, gamma, np.flatnonzero(lower < upper), learned.Recipe(768))
        np.testing.assert_array_equal(gamma.project(solved), solved)
        return np.linalg.norm(solved - y)

    assert rise(0.02) < 0.7 * rise(1)
