"""What the detector's network sees of a wave, and its verdicts."""

import numpy as np
import pytest
from chains import butterworth
from signals import chord, melody, syllables

from spade_core.detection.locating.features import features, interpolated
from spade_core.detection.locating.network import network_for


@pytest.mark.parametrize(("factor", "edge"), [(2, 40), (3, 40), (4, 50)])
def test_a_tone_is_interpolated_onto_itself(factor, edge):
    fine = np.sin(np.arange(300 * factor) * 2.2 / factor)
    between = interpolated(fine[::factor], factor)
    np.testing.assert_array_equal(between[::factor], fine[::factor])
    np.testing.assert_allclose(between[edge:-edge], fine[edge:-edge], atol=0.005)


@pytest.mark.parametrize("oversampling", [1, 3])
def test_what_the_network_sees_depends_on_neither_level_nor_offset(oversampling):
    wave = syllables(1.024, 16_000)[:, 0].astype(float)
    plain, moved = (features(one, oversampling) for one in (wave, 1e-3 * wave + 0.2))
    np.testing.assert_allclose(moved, plain, atol=0.02)
    assert np.isfinite(features(0 * wave, oversampling)).all()


def test_prediction_brings_out_a_corner_that_a_low_cut_has_hidden():
    wave = chord(0.512, rate=8000, dtype=float)[:, 0]
    wave[2000:] += 0.03 * 0.99 ** np.arange(len(wave) - 2000)
    *_, forwards, both_ways = features(butterworth(wave, 8000, 2, 300, "highpass"), 1)[:, 500:-500]
    assert forwards.argmax() == 1500
    assert np.abs(both_ways).argmax() in (1499, 1500)


@pytest.mark.parametrize("rate", [8000, 16_000, 48_000])
def test_the_verdict_tells_the_clipped_part_of_a_wave_from_the_rest(rate):
    wave = melody(1, rate=rate)[:, 0]
    wave = np.r_[wave.clip(-0.3, 0.3), wave[::-1] / 3]
    _, verdicts = network_for(rate).look(butterworth(wave, rate, 1, 40, "highpass"))
    damaged, healthy = np.array_split(verdicts, 2)
    assert np.median(damaged) > 0 > np.median(healthy)
