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
