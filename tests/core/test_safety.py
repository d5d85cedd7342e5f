"""No repair may be worse than the damage: no burst, no ringing, no runaway peak."""

import numpy as np
import pytest
from signals import RATE, chord, clipped_chord, syllables

from spade_core import declip
from spade_core.samples.metrics import delta_sdr
from spade_core.settings.methods import METHODS

TIME = np.arange(2 * RATE)[:, np.newaxis] / RATE
NOISE = np.random.default_rng(0).standard_normal(TIME.shape)
HARD_CASES = {
    "white noise": 0.4 * NOISE,
    "a slow thump under a chord": 0.3 * chord(2) + 1.5 * np.exp(-(((TIME - 1) / 0.15) ** 2)),
    "a plateau of a second": 0.2 * chord(2) + 0.9 * (np.abs(TIME - 1) < 0.5),
    "rumble": 0.02 * NOISE + np.sin(2 * np.pi * 3 * TIME),
    "drum hits": 1.5 * np.exp(-30 * (TIME % 0.4)) * (np.sin(400 * TIME) + 0.3 * NOISE),
    "clicks in near-silence": 1e-5 * NOISE + 0.9 * ((TIME + 0.1) % 0.3 < 0.001),
    "a burst in silence": NOISE * (np.abs(TIME - 1) < 0.02),
    "speech": 2 * syllables(2),
}


@pytest.mark.lengthy
@pytest.mark.parametrize("preset", ["fast", "balanced", "best"])
@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases_come_out_no_worse_and_with_no_runaway_peak(case, preset):
    clean = HARD_CASES[case]
    clipped = np.clip(clean, -0.5, 0.5)
    restored = declip(clipped, RATE, preset=preset, upper=0.5, lower=0.5)
    assert delta_sdr(clean, clipped, restored) > -0.1
    assert np.abs(restored).max() < 1.3 * np.abs(clean).max()


@pytest.mark.parametrize("method", METHODS)
def test_the_cap_shrinks_a_peak_whole_and_leaves_lower_ones_alone(method):
    clipped = clipped_chord()[:, 0]
    free, capped = (
        declip(clipped, RATE, method=method, preset="fast", max_rise=dB) for dB in (60, 3)
    )
    ceiling = 0.5 * 10 ** (3 / 20)
    assert np.abs(free).max() > 1.1 * ceiling
    assert np.abs(capped).max() == pytest.approx(ceiling)
    at_ceiling = np.isclose(capped, ceiling, rtol=1e-6, atol=0)
    assert not (at_ceiling[1:] & at_ceiling[:-1]).any()
    assert ((capped == free) & (free != clipped)).any()
