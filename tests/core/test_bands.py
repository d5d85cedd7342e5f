"""An equaliser with bells, or with a linear phase, is undone band by band."""

from functools import cache

import numpy as np
import pytest
from chains import HEALTHY, bell, fitted, linear_phase, with_codec
from damage import Case, clipped, stored
from repairing import fast
from signals import melody, quantised, syllables

from spade_core import detect
from spade_core.detection.parts import examine
from spade_core.detection.undoing.chain import unfiltered
from spade_core.samples.metrics import sdr

pytestmark = pytest.mark.lengthy

RATE = 44_100
EQUALISERS = {
    "a dip": lambda x, rate: bell(x, rate, 350, -6, 1.5),
    "a lift": lambda x, rate: bell(x, rate, 700, 5, 2),
    "a curve": lambda x, rate: linear_phase(
        x, rate, [125, 250, 500, 1000, 2000], [3, -4, 2, -3, 3]
    ),
}


@cache
def plateau(rate):
    return clipped(melody(2, rate=rate)[:, :1], rate)


def equalised(name, rate=RATE):
    return stored(fitted(plateau(rate).through(lambda x: EQUALISERS[name](x, rate))), 16)


@pytest.mark.parametrize("rate", [16_000, RATE])
@pytest.mark.parametrize("name", EQUALISERS)
def test_an_equaliser_is_named_and_costs_little_of_the_gain(name, rate):
    case, plain = equalised(name, rate), plateau(rate)
    assert detect(case.damaged, rate=rate).describe().startswith("Clipped, then equalised")
    assert case.gain(fast(case.damaged, rate)) > plain.gain(fast(plain.damaged, rate)) - 5


def test_a_linear_phase_is_undone_with_no_delay():
    damaged, inside = equalised("a curve").damaged, slice(RATE // 2, 3 * RATE // 2)
    flat = unfiltered(damaged[:, 0], examine(damaged, RATE).channels[0].filter, 0, inside)
    before = plateau(RATE).damaged[inside, 0]
    assert sdr(before, flat * (flat @ before) / (flat @ flat)) > 35


def test_sound_far_from_the_clipping_stays_bit_for_bit():
    quiet = quantised(0.1 * melody(1, rate=RATE, seed=1)[:, :1], 16)
    damaged = np.vstack([quiet, equalised("a curve").damaged, quiet])
    changed = np.flatnonzero(fast(damaged, RATE) != damaged)
    assert 0.85 * RATE < changed[0] < changed[-1] < len(damaged) - RATE / 2


def test_a_channel_that_clipped_lightly_is_seen_through_the_same_equaliser():
    pair = np.hstack([melody(2, rate=RATE, seed=seed)[:, :1] for seed in (0, 2)]) * [1, 0.45]
    case = stored(fitted(clipped(pair, RATE).through(lambda x: EQUALISERS["a curve"](x, RATE))), 16)
    assert case.gain(fast(case.damaged, RATE), (slice(None), 1)) > 20


def test_a_codec_s_noise_is_not_smoothed_away_as_an_equaliser():
    found = examine(with_codec(fitted(plateau(RATE)), "mp3", 64).damaged, RATE).channels[0]
    assert found.convincing(1)
    assert found.filter is None or found.filter.bands is None


@pytest.mark.parametrize("sound", [melody, syllables])
@pytest.mark.parametrize("kind", ["plain", "limited"])
def test_an_equaliser_alone_is_no_clipping(sound, kind):
    healthy = HEALTHY[kind](sound(2, rate=RATE)[:, :1], RATE, np.random.default_rng(0))
    case = Case(healthy, healthy, RATE, None, None)
    shaped = fitted(case.through(lambda x: EQUALISERS["a curve"](x, RATE))).damaged
    assert detect(quantised(shaped, 16), rate=RATE).clipped_samples == 0
