"""Dropouts and clicks are no clipping, and do not hide any."""

import numpy as np
import pytest
from chains import butterworth, fitted
from damage import clipped
from signals import melody, quantised, syllables

from spade_core import detect

RATE = 44_100


def with_dropouts(sound, held, seed):
    random, lost = np.random.default_rng(seed), sound.copy()
    for start in random.integers(1, len(sound), 20):
        lost[start : start + random.choice([64, 256, 882])] = held * lost[start - 1]
    return quantised(lost, 16)


@pytest.mark.lengthy
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("signal", [melody, syllables])
@pytest.mark.parametrize(
    ("held", "offset"), [(True, 0), (False, 0), (False, 0.4)], ids=["held", "silent", "offset"]
)
def test_dropouts_in_healthy_sound_are_left(signal, held, offset, seed):
    sound = signal(3, RATE, seed) / 2 + offset
    assert not detect(with_dropouts(sound, held, seed), rate=RATE).clipped_samples


@pytest.mark.parametrize("seed", range(3))
def test_a_click_in_a_pause_does_not_hide_the_clipping_of_a_short_clip(seed):
    case = clipped(syllables(1, RATE, seed), RATE)
    take = fitted(case.through(lambda x: butterworth(x, RATE, 1, 80, "highpass")), 0.2).damaged
    pause = np.zeros((RATE // 4, 1))
    pause[RATE // 8 :][:3, 0] = 0.75, -0.6, 0.2
    found = detect(quantised(np.vstack([pause, take]), 16), rate=RATE)
    assert found.describe().startswith("Clipped, then a low cut")
