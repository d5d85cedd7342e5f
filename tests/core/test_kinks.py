"""A sawtooth is not repaired into tall round tops, and other sound is not held back."""

import numpy as np
import pytest
from damage import clipped
from repairing import RATE, fast
from signals import melody, syllables

from spade_core import declip
from spade_core.pipeline import blend


@pytest.mark.parametrize("method", ["auto", "low-rank", "learned"])
@pytest.mark.parametrize("hertz", [220, 330])
def test_a_steady_sawtooth_comes_out_better(hertz, method):
    phases = 2 * np.pi * hertz * np.arange(RATE)[:, np.newaxis] / RATE
    case = clipped(sum(np.sin(k * phases) / k for k in range(1, 30)), RATE)
    assert case.gain(declip(case.damaged, RATE, method=method, preset="fast")) > 1


@pytest.mark.parametrize("sound", [melody, syllables])
def test_round_tops_are_not_held_back(monkeypatch, sound):
    damaged = clipped(sound(2, rate=RATE), RATE).damaged
    restored = fast(damaged)
    monkeypatch.setattr(blend, "share_to_keep", lambda *tops: 1.0)
    assert np.array_equal(restored, fast(damaged))


def test_one_large_top_with_a_flat_flank_does_not_hold_the_others_back():
    clean = 1.3 * np.sin(np.arange(8000) / 10)
    y = clean.clip(-1, 1)
    y[3900:4000], y[4000:4200], clean[4000:4200] = 0.999, 1, 1 + 5 * np.hanning(200)
    assert blend.share_to_keep(y, clean - y, np.trunc(y)) == 1
