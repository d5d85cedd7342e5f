"""The peaks are taken from a channel that is a quieter copy of the clipped one."""

import numpy as np
import pytest
from chains import CHAINS
from damage import DAMAGES, clipped
from repairing import RATE, fast
from signals import melody, syllables

from spade_core import detect
from spade_core.detection.marking import find_clipping
from spade_core.samples.metrics import sdr
from spade_core.settings.overrides import Overrides


@pytest.mark.parametrize(("delay", "polarity"), [(0, 1), (3, -1)])
def test_the_peaks_are_taken_from_a_safety_track(delay, polarity):
    case = CHAINS["a safety track"](syllables(1, RATE), RATE, np.random.default_rng(0))
    damaged = case.damaged.copy()
    damaged[:, 1] = polarity * np.roll(damaged[:, 1], delay)
    assert "Channel 2 holds the peaks of channel 1 whole." in detect(damaged).describe()
    restored = fast(damaged)
    assert sdr(case.reference[:, 0], restored[:, 0]) > 60
    np.testing.assert_array_equal(restored[:, 1], damaged[:, 1])


def test_a_safety_track_that_clipped_too_gives_what_it_has():
    loud = clipped(syllables(1, RATE), RATE).reference
    damaged = np.hstack([loud.clip(-1, 1), (loud / 2).clip(-1, 1)])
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
