"""What the detector's network sees of a wave, and its verdicts."""

from concurrent.futures import Future
from threading import Event, Timer

import numpy as np
import pytest
import scipy.linalg
import scipy.ndimage
from chains import butterworth
from signals import chord, melody, syllables

from spade_core import Cancelled, kernels
from spade_core.detection.locating.features import CELL, by_sample, features, interpolated
from spade_core.detection.locating.network import network_for
from spade_core.detection.marking import find_clipping


def plain_surprises(wave, hop):
    slopes, forwards, both_ways = np.pad(np.diff(wave), (hop + 1, hop)), [], []
    for start in range(0, len(wave), hop):
        stretch = slopes[start : start + 3 * hop]
        windowed = stretch * np.hanning(3 * hop)
        lags = np.correlate(windowed, windowed, "full")[3 * hop - 1 :][:17]
        lags[0] *= 1 + 1e-6
        taps = np.r_[1, -scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])]
        errors = np.convolve(stretch, taps)[hop:]
        forwards.append(errors[:hop])
        both_ways.append(-np.diff(np.correlate(errors, taps))[:hop])
    for errors in map(np.array, (forwards, both_ways)):
        sizes = scipy.ndimage.convolve1d(np.abs(errors).mean(axis=1), [1, 2, 1], mode="nearest") / 4
        yield (errors / sizes[:, np.newaxis]).ravel()


def plain_features(recorded, oversampling, hop):
    wave = interpolated(recorded, oversampling)

    def around(kind, of_a_cell, reach):
        cells = of_a_cell(wave.reshape(-1, CELL), axis=1)
        return kind(cells, 2 * reach + 1, mode="nearest").repeat(CELL)

    def compressed(change):
        return np.log1p(np.abs(change) / peak / 3e-4) / 4

    mean = around(scipy.ndimage.uniform_filter1d, np.mean, 4)
    uppers = [around(scipy.ndimage.maximum_filter1d, np.max, reach) for reach in (4, 32)]
    lowers = [around(scipy.ndimage.minimum_filter1d, np.min, reach) for reach in (4, 32)]
    peak = np.maximum(uppers[0] - mean, mean - lowers[0])
    slope = np.diff(wave, append=wave[-1])
    bend = np.diff(slope, prepend=0)
    return np.array(
        [
            2 * (wave - mean) / peak,
            *(np.sign(change) * compressed(change) for change in (slope, bend)),
            compressed(bend) - 1,
            *np.log((wave - lowers + 0.01 * peak) / (uppers - wave + 0.01 * peak)) / 2,
            *(np.arcsinh(interpolated(x, oversampling)) for x in plain_surprises(recorded, hop)),
        ]
    )


@pytest.mark.parametrize(("oversampling", "hop"), [(1, 512), (2, 256), (3, 128), (4, 128)])
@pytest.mark.parametrize("cells", [1, 80])
def test_the_features_equal_their_definition(oversampling, hop, cells):
    wave = syllables(6, 8000)[1000:, 0][: cells * CELL].clip(-0.2, 0.3)
    wave = wave + 0.002 * np.random.default_rng(0).standard_normal(len(wave))
    plain = plain_features(wave, oversampling, hop)
    np.testing.assert_allclose(by_sample(features(wave, oversampling)).T, plain, atol=2e-3)


def test_detection_can_be_cancelled_while_it_waits_for_the_compiler(monkeypatch):
    monkeypatch.setattr(kernels, "load", Future)
    cancel = Event()
    Timer(0.1, cancel.set).start()
    with pytest.raises(Cancelled):
        find_clipping(melody(1).clip(-0.3, 0.3), cancel=cancel)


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
    seen = by_sample(features(butterworth(wave, 8000, 2, 300, "highpass"), 1))
    *_, forwards, both_ways = seen[500:-500].T
    assert forwards.argmax() == 1500
    assert np.abs(both_ways).argmax() in (1499, 1500)


@pytest.mark.parametrize("rate", [8000, 16_000, 48_000])
def test_the_verdict_tells_the_clipped_part_of_a_wave_from_the_rest(rate):
    wave = melody(1, rate=rate)[:, 0]
    wave = np.r_[wave.clip(-0.3, 0.3), wave[::-1] / 3]
    _, verdicts = network_for(rate).look(butterworth(wave, rate, 1, 40, "highpass"))
    damaged, healthy = np.array_split(verdicts, 2)
    assert np.median(damaged) > 0 > np.median(healthy)
