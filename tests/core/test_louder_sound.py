"""Louder, healthy sound beside a clipped take does not change what is found in the take."""

import numpy as np
import pytest
from chains import butterworth, fitted
from damage import clipped
from repairing import fast
from signals import SHARED_AUDIO, melody, needs_shared_audio, quantised

from spade_core import detect
from spade_core.audio.read import read_audio
from spade_core.detection.locating.excerpts import LENGTH, loud_starts
from spade_core.detection.locating.peaks import Peaks

pytestmark = pytest.mark.lengthy

RATE = 44_100


def between(host, take):
    """The recording, and the take's frames in it."""
    host = np.vstack([np.zeros((RATE // 2, 1)), host, np.zeros((RATE // 2, 1))])
    host = np.tile(0.9 * host / np.abs(host).max(), take.damaged.shape[1])
    return quantised(np.vstack([host, take.damaged, -host]), 16), slice(len(host), -len(host))


def speech(voice):
    return read_audio(SHARED_AUDIO / "everyday" / f"speech_{voice}_44k.flac").samples[:, :1]


@pytest.mark.parametrize("seed", range(3))
def test_stereo_beside_a_louder_mono_tone_is_not_mid_and_side(seed):
    pair = np.hstack([melody(3, RATE, seed + 10 * channel)[:, :1] for channel in range(2)])
    take = fitted(clipped(pair, RATE), 0.4)
    mix, own = between(np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE)[:, np.newaxis], take)
    beside, alone = detect(mix, rate=RATE), detect(mix[own], rate=RATE)
    assert "mid and side" not in beside.describe()
    for marked, true in zip(beside.positions, alone.positions, strict=True):
        assert np.array_equal(marked, own.start + true)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 0.5), (1e-25, 0), (1e25, 0)])
def test_the_excerpts_hold_the_highest_peaks_and_the_most_power(scale, offset):
    rows = np.random.default_rng(0).normal(0, 0.05, (200, LENGTH)).astype(np.float32)
    spiky, squashed = [31, 32, 33], [101, 102, 103]
    rows[spiky, ::500] = 0.4
    rows[squashed] = (3 * rows[squashed]).clip(-0.1, 0.1)
    starts = loud_starts(Peaks(scale * rows.ravel() + offset, None), 1)
    assert set(starts // LENGTH) > {*spiky, *squashed}


@needs_shared_audio
@pytest.mark.parametrize("peak", [0.4, 0.6])
@pytest.mark.parametrize(("order", "hertz"), [(1, 150), (2, 100)])
@pytest.mark.parametrize(("guest", "host"), [("male", "female"), ("female", "male")])
def test_a_low_cut_is_found_beside_a_louder_voice(guest, host, order, hertz, peak):
    case = clipped(speech(guest)[: 4 * RATE], RATE)
    take = fitted(case.through(lambda x: butterworth(x, RATE, order, hertz, "highpass")), peak)
    mix, own = between(speech(host)[: 3 * RATE], take)
    assert "then a low cut" in detect(mix, rate=RATE).describe()
    assert take.gain(fast(mix, RATE)[own]) > take.gain(fast(mix[own], RATE)) - 2
